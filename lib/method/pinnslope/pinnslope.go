// Package pinnslope fills missing traces with physics-informed neural networks.
//
// One network gives the wavefield u(t,x) and another the local slope p(t,x), in
// samples per trace, positive where time grows with the trace number. They train
// together on the misfit at the recorded samples and the plane-wave residual
// r = u_x + p u_t, whose derivatives are exact. As published, the loss is
//
//	mean |u - d| + eps mean r^2.
//
// The default is a smaller design. Its slope network corrects a scan, its wavefield
// network sees time flattened along that scan, and its loss is
//
//	mean (u - d)^2 + eps mean (q^2 + l^2 q_x^2), with q = u_x + (p +- s) u_t
//
// and q_x taken along the event. The spread s of slopes and the length l are local
// estimates from the recorded traces. A volume has one equation for each axis.
// Where events cross, u is the sum of two wavefields, each with its own p and with
// s = l = 0. Cross-validation on left-out traces decides that.
//
// Brandolin, Ravasi and Alkhalifah, 2024, PINNslope, Geophysics 89(4), V331.
package pinnslope

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Activation names the function after each hidden layer of a wavefield network.
type Activation string

// The activations.
const (
	Tanh Activation = "tanh"
	Sine Activation = "sine"
)

// Limits of the options.
const (
	MaxWidth  = 1024
	MaxLayers = 16
	MaxSlopes = 2
	MaxAxes   = 2 // besides time
	MaxBatch  = 1 << 16
	MaxSteps  = 10_000_000
)

// Options tune Fill. The zero value takes everything from the data, or from Model.
type Options struct {
	// Paper selects the published encoding, sizes, loss and constant rates.
	Paper bool
	// Origin is where the first sample and the first trace lie, in samples and in
	// traces from zero. Only Paper's coordinates depend on it, and Model overrides it.
	Origin [2]float64
	// Slope, if set, is held fixed, which makes the method the paper's PWD-PINN.
	// With two spatial axes, Slope3 is that along the second.
	Slope, Slope3 *gather.Gather
	// Slopes is the number of wavefields that are summed, each with its own slope.
	// If zero, left-out traces choose for each tile of a line; otherwise it is one.
	Slopes int
	// NoSlopeNetwork keeps the scan's slopes. NoNetwork also replaces the wavefield
	// network by interpolation along them. They show what the networks add.
	NoSlopeNetwork, NoNetwork bool
	// Scan tunes the scan whose slopes the slope networks correct. Paper makes none.
	Scan slope.ScanOptions
	// Model, from an earlier Result, is the state to start from. It sets the
	// architecture, and is not changed.
	Model *nn.Model

	Width, Layers int // of a wavefield network's hidden layers
	Activation    Activation
	Adaptive      bool // each neuron trains the steepness of its activation

	Steps           int     // for each tile
	Batch           int     // points at which a step takes the residual
	Rate, SlopeRate float64 // Adam's, for the two kinds of network
	Weight          float64 // of the residual against the misfit: the paper's 1 / lambda

	// Checkpoint names a folder that keeps each tile's state. A run that finds
	// its own there carries on, to the result that the first would have reached.
	Checkpoint string
}

// Terms names the traces of Result.Losses.
var Terms = []string{"misfit", "residual"}

// Result is what the trained networks give on every trace, recorded ones too.
type Result struct {
	Data *gather.Gather
	// Slopes has one field for each wavefield that was asked for, or for each of two
	// axes. Where a tile chose two wavefields, it has the locally stronger one's.
	Slopes []*gather.Gather
	Losses *gather.Gather // one trace for each of Terms, unweighted, averaged over the tiles
	Model  *nn.Model      // nil with NoNetwork
}

// Fill trains the networks on the recorded samples of g.
func Fill(g *gather.Gather, m *gather.Mask, opt Options, env task.Env) (Result, error) {
	if err := m.Check(g); err != nil {
		return Result{}, err
	}
	return FillVolume(gather.Volume{Gather: g, Grid: gather.Grid{g.Traces}}, m, nil, opt, env)
}

func (s *dataset) fill(a architecture, opt Options, env task.Env) (Result, error) {
	if err := s.check(); err != nil {
		return Result{}, err
	}
	const scanShare = 0.03
	err := s.findPriors(a, scan.Options(opt.Scan), env.Stage(0, scanShare))
	if err != nil {
		return Result{}, err
	}
	if a.axes > 1 {
		s.chooseMetric(env)
	}
	if opt.NoNetwork {
		return s.steered(env), nil
	}
	p := newPlan(s, a, opt, env)
	p.coordinates, err = p.chooseCoordinates(opt.Origin, env)
	if err != nil {
		return Result{}, err
	}
	env.Logf("%d x %d tiles, the first with %d steps on %d layers of %d neurons", len(p.times), len(p.patches), p.stepsFor(0, a.slopes), a.layers, a.width)
	fits, err := p.fitTiles(env.Stage(scanShare, 1))
	if err != nil {
		return Result{}, err
	}
	return p.assemble(fits, env)
}

// fitTiles trains each tile's networks.
func (p *plan) fitTiles(env task.Env) ([]*fit, error) {
	name := func(k int) string { return fmt.Sprintf("tile %d of %d", k+1, p.tiles()) }
	return subtask.Run(env, p.tiles(), name, func(k int, own task.Env) (*fit, error) {
		own.Seed = env.Rand(uint64(k)).Uint64()
		return p.fitTile(k, own)
	})
}

// assemble blends the tiles.
func (p *plan) assemble(fits []*fit, env task.Env) (Result, error) {
	steps := slices.MaxFunc(fits, func(a, b *fit) int { return a.losses.Samples - b.losses.Samples }).losses.Samples
	r := Result{Data: gather.New(p.data.Samples, p.data.Traces), Losses: gather.New(steps, len(Terms)), Model: p.newModel(fits)}
	for range fits[0].slopes {
		r.Slopes = append(r.Slopes, gather.New(p.data.Samples, p.data.Traces))
	}
	var empty, unfitted int
	for k, f := range fits {
		p.blend(r.Data, k, f.data)
		for i, s := range f.slopes {
			p.blend(r.Slopes[i], k, s)
		}
		for i := range r.Losses.Data { // a shorter curve stays at its last value
			r.Losses.Data[i] += f.losses.At(min(i%steps, f.losses.Samples-1), i/steps) / float32(len(fits))
		}
		if f.empty {
			empty++
		} else if f.unexplained > poorFit {
			unfitted++
		}
	}
	for axis, fixed := range p.fixed {
		r.Slopes[axis] = fixed.Clone()
	}
	if !r.Data.Finite() {
		return Result{}, errors.New("the result overflows 32-bit floats; scale the data down")
	}
	if empty > 0 {
		env.Warnf("%d of %d tiles hold no recorded sample and are left at zero", empty, len(fits))
	}
	if unfitted > 0 {
		env.Warnf("in %d of %d tiles the networks explain almost none of the recorded data; try more steps or another learning rate", unfitted, len(fits))
	}
	return r, nil
}

// check returns an error for a number outside its limits.
func (opt Options) check() error {
	for _, limit := range []struct {
		name        string
		value, most float64
	}{
		{"the width", float64(opt.Width), MaxWidth},
		{"the number of layers", float64(opt.Layers), MaxLayers},
		{"the number of slopes", float64(opt.Slopes), MaxSlopes},
		{"the batch", float64(opt.Batch), MaxBatch},
		{"the number of steps", float64(opt.Steps), MaxSteps},
		{"the rate", opt.Rate, math.MaxFloat32},
		{"the slope's rate", opt.SlopeRate, math.MaxFloat32},
		{"the residual's weight", opt.Weight, math.MaxFloat32},
	} {
		if !(limit.value >= 0 && limit.value <= limit.most) {
			return fmt.Errorf("%s is %g, but must lie between 0 and %g", limit.name, limit.value, limit.most)
		}
	}
	if opt.Activation != "" && opt.Activation != Tanh && opt.Activation != Sine {
		return fmt.Errorf("the activation %q is neither %s nor %s", opt.Activation, Tanh, Sine)
	}
	return nil
}
