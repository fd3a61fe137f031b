package deepprior

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/checkpoint"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// The streams of a tile's random numbers.
const (
	noiseStream = iota
	jitterStream
)

// tile is the work on one tile, whose recorded samples have unit power.
type tile struct {
	problem
	Options
	env            task.Env
	file           *checkpoint.File
	taken, planned int // steps
}

func fitTile(p problem, o Options, file *checkpoint.File, env task.Env) (Result, error) {
	energy := gather.Energy(p.data.Data)
	if energy == 0 {
		return Result{p.data, p.data, gather.New(1, len(Terms))}, nil
	}
	level := math.Sqrt(energy / float64(p.mask.Count()))
	p.data.Scale(1 / level)
	t := &tile{problem: p, Options: o, env: env, file: file}
	release, err := env.Reserve(t.memory(), "a tile's training")
	if err != nil {
		return Result{}, fmt.Errorf("%w; lower the width, or window the gather", err)
	}
	defer release()
	fit := t.fitByValidation
	if o.Paper {
		fit = t.fitAsPublished
	}
	f, err := fit()
	if err != nil {
		return Result{}, err
	}
	// The data have unit power, and an untrained network's output has about as much.
	const runaway = 10
	if f.history[len(f.history)-1].misfit > runaway {
		return Result{}, nn.ErrDiverged
	}
	result := Result{Data: f.estimate(), Losses: curves(f.history)}
	if f.penalties != nil {
		result.Slope = strongestSlope(f)
	} else {
		field, err := orientation(result.Data, 0, slope.WindowOptions{})
		if err != nil {
			return Result{}, err
		}
		result.Slope = field.Slope
	}
	result.Data.Scale(level)
	return result, nil
}

// memory returns the bytes that the fit takes.
func (t *tile) memory() float64 {
	const floatBytes, tileArrays = 4, 32 // of a fitter: its fields, and its penalty's taps
	// The default also keeps the noise that it adds, and snapshots of the weights and their moments.
	d, channels, noises, snapshots, fitters := t.defaultDesign(1), noiseChannels, 2, 6.0, 1.0
	if t.Paper {
		d, channels, noises, snapshots = t.publishedDesign(), paperChannels, 1, 0
	} else if t.crossing != nil {
		fitters = 2 // one slope and two compete
	}
	f := nn.Measure(nn.Training, t.env, func(g *nn.Graph) []*nn.Value {
		_, output := d.build(g, t.data, channels*d.fold)
		return []*nn.Value{output}
	})
	arrays := floatBytes * float64((noises*channels+tileArrays)*len(t.data.Data))
	return fitters*(f.Training()+arrays) + snapshots*f.Weights + checkpoint.Memory(t.Checkpoint, f.Weights)
}

func (t *tile) newFitter(d design, target *gather.Gather, mask *gather.Mask) (*fitter, error) {
	quiet := task.Env{Threads: t.env.Threads, Seed: t.env.Seed}
	return newFitter(d, target, mask, quiet, func() {
		t.taken++
		t.env.Progress(min(t.taken, t.planned), t.planned)
	})
}

// lowPassed returns the first stage's target.
func (t *tile) lowPassed() *gather.Gather {
	low := t.data.Clone()
	signal.LowPass(low, t.Cutoff, butterworthOrder)
	return low
}

// orientation returns the structure tensor's slope and anisotropy, below the
// cut-off unless that is zero.
func orientation(g *gather.Gather, cutoff float64, window slope.WindowOptions) (slope.Field, error) {
	if cutoff > 0 {
		g = g.Clone()
		signal.LowPass(g, cutoff, butterworthOrder)
	}
	return slope.Tensor(g, nil, window)
}

// strongestSlope returns the slope of whichever wavefield is locally the strongest.
func strongestSlope(f *fitter) *gather.Gather {
	const radius = 8 // samples and traces
	strongest, most := f.penalties[0].slope.Clone(), make([]float32, len(f.target.Data))
	for k, average := range f.averages {
		power := average.Clone()
		for i, v := range power.Data {
			power.Data[i] = v * v
		}
		signal.Triangle(power, radius, radius)
		for i, v := range power.Data {
			if v > most[i] {
				most[i], strongest.Data[i] = v, f.penalties[k].slope.Data[i]
			}
		}
	}
	return strongest
}
