package nn

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
)

// Weight is a named array that outlives graphs.
type Weight struct {
	Name      string
	Shape     Shape
	Data      []float32
	Grad      []float32 // nil until a training graph uses the weight
	Trainable bool
}

func (w *Weight) gradient() []float32 {
	if w.Grad == nil {
		w.Grad = Floats(len(w.Data))
	}
	return w.Grad
}

// Weights is a network's state, in the order of first use.
type Weights struct {
	seed      uint64
	sealed    bool // read from a model, so a graph may add nothing
	sizesOnly bool // for Measure: the weights have no values

	lock   sync.Mutex
	list   []*Weight
	byName map[string]*Weight
}

// NewWeights returns an empty set. A weight's first values depend on the seed
// and on its name alone.
func NewWeights(seed uint64) *Weights {
	return &Weights{seed: seed, byName: map[string]*Weight{}}
}

// All returns every weight and statistic.
func (w *Weights) All() []*Weight { return w.Prefixed("") }

// Prefixed returns the weights whose names start with prefix.
func (w *Weights) Prefixed(prefix string) []*Weight {
	return slices.DeleteFunc(slices.Clone(w.list), func(weight *Weight) bool {
		return !strings.HasPrefix(weight.Name, prefix)
	})
}

// Get returns the weight of that name, or nil.
func (w *Weights) Get(name string) *Weight { return w.byName[name] }

// Count returns the number of trainable values.
func (w *Weights) Count() int {
	count := 0
	for _, weight := range w.list {
		if weight.Trainable {
			count += len(weight.Data)
		}
	}
	return count
}

// Put stores a copy of a table that is not trained, replacing any of that name.
func (w *Weights) Put(name string, shape Shape, data []float32) {
	table := Weight{Name: name, Shape: slices.Clone(shape), Data: alignedCopy(data)}
	if earlier := w.byName[name]; earlier != nil {
		*earlier = table
	} else {
		w.add(&table)
	}
}

// Clone returns a set with the same values that shares no memory with w.
func (w *Weights) Clone() *Weights { return w.derive(alignedCopy) }

// Replica returns a set that shares w's values but has gradients of its own, for
// a graph that works on another part of a batch at the same time.
func (w *Weights) Replica() *Weights {
	return w.derive(func(data []float32) []float32 { return data })
}

// CopyFrom takes the values of the weights that other has in the same shape.
func (w *Weights) CopyFrom(other *Weights) {
	for _, weight := range w.list {
		if from := other.byName[weight.Name]; from != nil && slices.Equal(from.Shape, weight.Shape) {
			copy(weight.Data, from.Data)
		}
	}
}

func (w *Weights) derive(data func([]float32) []float32) *Weights {
	out := NewWeights(w.seed)
	out.sealed = w.sealed
	for _, weight := range w.list {
		out.add(&Weight{Name: weight.Name, Shape: weight.Shape, Data: data(weight.Data), Trainable: weight.Trainable})
	}
	return out
}

func (w *Weights) add(weight *Weight) {
	w.list = append(w.list, weight)
	w.byName[weight.Name] = weight
}

func (w *Weights) obtain(name string, init Init, shape Shape, trainable bool) (*Weight, error) {
	w.lock.Lock()
	defer w.lock.Unlock()
	weight := w.byName[name]
	switch {
	case weight == nil && w.sealed:
		return nil, fmt.Errorf("the model does not match its header: it lacks the weight %s; train it again", name)
	case weight == nil && w.sizesOnly:
		weight = &Weight{Name: name, Shape: shape, Trainable: trainable}
		w.add(weight)
	case weight == nil:
		weight = &Weight{Name: name, Shape: shape, Data: Floats(shape.Size()), Trainable: trainable}
		stream := fnv.New64a()
		stream.Write([]byte(name))
		init(rand.New(rand.NewPCG(w.seed, stream.Sum64())), weight.Data)
		w.add(weight)
	case !slices.Equal(weight.Shape, shape):
		return nil, fmt.Errorf("the model does not match its header: the weight %s is %v, not %v; train it again",
			name, weight.Shape, shape)
	}
	return weight, nil
}

func alignedCopy(data []float32) []float32 {
	out := Floats(len(data))
	copy(out, data)
	return out
}

// Init sets a new weight's first values. They are zeros on entry.
type Init func(random *rand.Rand, data []float32)

// Zeros is the Init that leaves a weight at zero.
func Zeros(*rand.Rand, []float32) {}

// Constant sets every element to value.
func Constant(value float64) Init {
	return drawn(func(*rand.Rand) float64 { return value })
}

// Normal draws from a Gaussian of zero mean.
func Normal(deviation float64) Init {
	return drawn(func(random *rand.Rand) float64 { return deviation * random.NormFloat64() })
}

// Uniform draws evenly between -bound and bound.
func Uniform(bound float64) Init {
	return drawn(func(random *rand.Rand) float64 { return bound * (2*random.Float64() - 1) })
}

// He keeps the variance of a signal through a layer with a ReLU.
func He(fanIn int) Init { return Uniform(math.Sqrt(6 / float64(fanIn))) }

// Glorot balances the variances of signal and gradient in a layer with a tanh.
func Glorot(fanIn, fanOut int) Init { return Uniform(math.Sqrt(6 / float64(fanIn+fanOut))) }

func drawn(draw func(*rand.Rand) float64) Init {
	return func(random *rand.Rand, data []float32) {
		for i := range data {
			data[i] = float32(draw(random))
		}
	}
}
