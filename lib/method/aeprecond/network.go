// Package aeprecond fills, deghosts or separates a gather with an autoencoder (E, D)
// as the preconditioner. It has learned patches of well-sampled gathers, with the loss
//
//	MSE / (2 s1^2) + (1 - CCC) / (2 s2^2) + log(s1 s2),
//
// where CCC is each trace's concordance correlation and s1 and s2 are learned too.
// The wavefield is x = W S D(z): S scales the decoded patches, and W blends them.
// From the codes z = E(x0) of a first wavefield, L-BFGS minimises
//
//	|d - G x|^2 + tie |x - x0|^2 + overlap V(z) + eps |z|^2
//
// for data d whose peak is 1. G is the operator of package wave, and V the variance
// between patches where they overlap. The paper has neither the tie nor V.
//
// Ravasi, 2022, Deep preconditioners and their application to seismic wavefield
// processing, Frontiers in Earth Science 10, 997788.
package aeprecond

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

// Kind marks this method's model files.
const Kind = "autoencoder"

// Block names the unit that each level of the network is made of.
type Block string

// The blocks.
const (
	Plain    Block = "plain"    // two convolutions
	ResNet   Block = "resnet"   // two convolutions and a shortcut
	MultiRes Block = "multires" // a chain of three, all of whose outputs are kept, and a shortcut
)

// Architecture is the shape of an autoencoder.
type Architecture struct {
	Samples, Traces int // of a patch
	Block           Block
	Levels          int // each has half the size and twice the channels of the one before
	Width           int // channels of the first level
	Kernel          int
	Latent          int // length of a code
	// Published selects the paper's layers: batch normalisation, max pooling and
	// blocks at the patch's full resolution. Otherwise the patch is first folded,
	// so that the blocks work on a sixteenth of the pixels.
	Published bool
}

// or fills the zero sizes from defaults.
func (a Architecture) or(defaults Architecture) Architecture {
	return Architecture{
		Samples: cmp.Or(a.Samples, defaults.Samples), Traces: cmp.Or(a.Traces, defaults.Traces),
		Block: cmp.Or(a.Block, defaults.Block), Levels: cmp.Or(a.Levels, defaults.Levels),
		Width: cmp.Or(a.Width, defaults.Width), Kernel: cmp.Or(a.Kernel, defaults.Kernel),
		Latent: cmp.Or(a.Latent, defaults.Latent), Published: a.Published || defaults.Published,
	}
}

// size is one whole number of an architecture, by its name as a parameter and
// in a model file.
type size struct {
	key       string
	value     *int
	low, high int
}

func (a *Architecture) sizes() []size {
	return []size{
		{"patch1", &a.Samples, 4, 256}, {"patch2", &a.Traces, 4, 256}, {"layers", &a.Levels, 1, 4},
		{"width", &a.Width, 4, 128}, {"kernel", &a.Kernel, 1, 7}, {"latent", &a.Latent, 1, 4096},
	}
}

// shrinkage is how many times smaller the innermost image is than a patch, on each axis.
func (a Architecture) shrinkage() int {
	if a.Published {
		return 1 << a.Levels
	}
	return foldSide << (a.Levels - 1)
}

func (a Architecture) channels(level int) int { return a.Width << level }

func (a Architecture) check() error {
	const mostDenseWeights = 1 << 26
	for _, s := range a.sizes() {
		if *s.value < s.low || *s.value > s.high {
			return fmt.Errorf("the architecture's %s of %d is out of range; use %d to %d", s.key, *s.value, s.low, s.high)
		}
	}
	switch step := a.shrinkage(); {
	case !slices.Contains([]Block{Plain, ResNet, MultiRes}, a.Block):
		return fmt.Errorf("the block %q is unknown; use %s, %s or %s", a.Block, Plain, ResNet, MultiRes)
	case a.Samples%step != 0 || a.Traces%step != 0:
		return fmt.Errorf("a patch of %d x %d cannot be halved for %d level(s); make the patch size a multiple of %d on both axes", a.Samples, a.Traces, a.Levels, step)
	case a.Samples/step*a.Traces/step*a.channels(a.Levels-1)*a.Latent > mostDenseWeights:
		return fmt.Errorf("the dense layers would have over %d weights; lower the patch size, or use a shorter code or more levels", mostDenseWeights)
	}
	return nil
}

func (a Architecture) newModel(seed uint64) *nn.Model {
	model := &nn.Model{Kind: Kind, Weights: nn.NewWeights(seed)}
	for _, s := range a.sizes() {
		model.SetInt(s.key, *s.value)
	}
	model.Set("block", string(a.Block))
	model.SetBool("paper", a.Published)
	return model
}

// architectureOf reads and checks a model's architecture.
func architectureOf(model *nn.Model) (a Architecture, err error) {
	for _, s := range a.sizes() {
		if *s.value, err = model.Int(s.key, s.low, s.high); err != nil {
			return a, err
		}
	}
	a.Block = Block(model.Keys["block"])
	if a.Published, err = model.Bool("paper"); err != nil {
		return a, err
	}
	if err := a.check(); err != nil {
		return a, fmt.Errorf("the model's header is damaged, so train it again: %w", err)
	}
	return a, nil
}

// encode turns patches, [batch, traces, samples, 1], into codes, [batch, latent].
func (a Architecture) encode(x *nn.Value) *nn.Value {
	g := x.Graph()
	if !a.Published {
		x = g.Conv("encoder.stem", fold(x), nn.Conv{Out: a.Width, Size: a.Kernel})
	}
	for level := range a.Levels {
		if !a.Published && level > 0 {
			x = g.MeanPool(x)
		}
		if x = a.block(fmt.Sprint("encoder.", level), x, a.channels(level)); a.Published {
			x = g.MaxPool(x)
		}
	}
	return g.Dense("encoder.code", x, nn.Dense{Out: a.Latent, Act: nn.Tanh, Gain: 0.5})
}

func (a Architecture) reproduce(x *nn.Value) *nn.Value { return a.decode(a.encode(x)) }

// decode turns codes back into patches.
func (a Architecture) decode(code *nn.Value) *nn.Value {
	g, batch := code.Graph(), code.Shape()[0]
	traces, samples, channels := a.Traces/a.shrinkage(), a.Samples/a.shrinkage(), a.channels(a.Levels-1)
	act := nn.Linear
	if a.Published {
		act = nn.ReLU
	}
	x := g.Dense("decoder.code", code, nn.Dense{Out: traces * samples * channels, Act: act})
	x = nn.Reshape(x, batch, traces, samples, channels)
	for level := a.Levels - 1; level >= 0; level-- {
		if a.Published || level < a.Levels-1 {
			traces, samples = 2*traces, 2*samples
			x = g.Upsample(x, traces, samples)
		}
		x = a.block(fmt.Sprint("decoder.", level), x, a.channels(level))
	}
	if a.Published {
		return g.Conv("decoder.out", x, nn.Conv{Out: 1, Size: 1})
	}
	return unfold(g.Conv("decoder.out", x, nn.Conv{Out: foldSide * foldSide, Size: a.Kernel, Gain: 0.3}))
}

// shrinkDecoder scales down two of the published decoder's first kernels. The dense one gets Glorot's size, as in the
// authors' code: Adam's steps would take most of a training to overwrite He's. The last starts below the patches' level.
func shrinkDecoder(weights *nn.Weights) {
	for _, w := range weights.All() {
		switch w.Name {
		case "decoder.code.kernel":
			simd.Scale(w.Data, float32(math.Sqrt(float64(w.Shape[0])/float64(w.Shape[0]+w.Shape[1]))), w.Data)
		case "decoder.out.kernel":
			simd.Scale(w.Data, 0.1, w.Data)
		}
	}
}

func (a Architecture) block(name string, x *nn.Value, channels int) *nn.Value {
	g := x.Graph()
	layer := func(suffix string, x *nn.Value, out, kernel int, act nn.Activation) *nn.Value {
		if a.Published {
			return g.BatchNorm(name+suffix+".norm", g.Conv(name+suffix, x, nn.Conv{Out: out, Size: kernel, NoBias: true}), act)
		}
		return g.Conv(name+suffix, x, nn.Conv{Out: out, Size: kernel, Act: act})
	}
	var y *nn.Value
	switch a.Block {
	case Plain:
		return layer(".second", layer(".first", x, channels, a.Kernel, nn.LeakyReLU), channels, a.Kernel, nn.LeakyReLU)
	case ResNet:
		y = layer(".second", layer(".first", x, channels, a.Kernel, nn.LeakyReLU), channels, a.Kernel, nn.Linear)
	case MultiRes:
		near := layer(".first", x, channels/4, a.Kernel, nn.LeakyReLU)
		middle := layer(".second", near, channels/4, a.Kernel, nn.LeakyReLU)
		y = g.Concat(near, middle, layer(".third", middle, channels-channels/4*2, a.Kernel, nn.LeakyReLU))
	}
	if x.Shape()[3] != channels {
		x = layer(".shortcut", x, channels, 1, nn.Linear)
	}
	if y = g.Add(x, y); a.Published {
		return g.Activate(y, nn.LeakyReLU)
	}
	return y
}
