package aeprecond

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/method/deblend"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/lib/wave"
)

// Start names what the first codes are made from.
type Start string

// The starts.
const (
	FromFill   Start = "fill"   // the encoding of the traces filled classically, then deghosted or separated
	FromData   Start = "data"   // the encoding of the recorded traces, as in the paper
	FromRandom Start = "random" // random codes
)

// Options control an inversion. Zero values mean the defaults.
type Options struct {
	Iterations int   // default 80
	Start      Start // default FromFill
	// Regularised solves for the samples themselves, with the penalty
	// eps |D(E(x)) - x|^Power, instead of for codes with the penalty eps |z|^2.
	Regularised bool
	// Eps weighs the penalty against the misfit of data whose peak is one. The
	// default is 0 for codes, and 0.01 for the regularised form.
	Eps   float64
	Power float64 // from 1 to 2; default 2
	// Tie weighs |x - x0|^2, the fields' distance from the first ones. Without it,
	// what the recorded traces leave open drifts as the iterations go on. The
	// default is 0, unless the start is a fill.
	Tie *float64
	// Overlap weighs the variance between the decoded patches where they overlap.
	// Without it, four patches share each sample and can cancel one another, so they
	// fit the recorded traces with anything in the gaps. The default is 0.2, or 0
	// from a fill or with the paper's network.
	Overlap *float64
	// Restart is the share of the iterations after which the scales and the codes are
	// made again, from the fields so far. The first ones come from patches with gaps.
	// The default is 0.5 from the data, unless the network is the paper's, and else 0.
	Restart *float64
}

func (o Options) withDefaults(goal wave.Goal, arch Architecture) (Options, error) {
	o.Iterations, o.Power, o.Start = cmp.Or(o.Iterations, 80), cmp.Or(o.Power, 2), cmp.Or(o.Start, FromFill)
	if o.Regularised {
		o.Eps = cmp.Or(o.Eps, 0.01)
	}
	if o.Start == FromFill {
		// A direct inverse is unreliable at the ghost's notches and near the critical angle.
		ties := map[wave.Goal]float64{wave.Interpolation: 0.3, wave.Separation: 0.1, wave.Deghosting: 0.01, wave.Deblending: 0.1}
		o.Tie = cmp.Or(o.Tie, new(ties[goal]))
	}
	if o.Start != FromFill && !o.Regularised && !arch.Published {
		o.Overlap = cmp.Or(o.Overlap, new(0.2))
	}
	if o.Start == FromData && !o.Regularised && !arch.Published {
		o.Restart = cmp.Or(o.Restart, new(0.5))
	}
	o.Overlap, o.Restart = cmp.Or(o.Overlap, new(0.0)), cmp.Or(o.Restart, new(0.0))
	switch o.Tie = cmp.Or(o.Tie, new(0.0)); {
	case !slices.Contains([]Start{FromFill, FromData, FromRandom}, o.Start):
		return o, fmt.Errorf("the start %q is unknown; use %s, %s or %s", o.Start, FromFill, FromData, FromRandom)
	case o.Regularised && o.Start == FromRandom:
		return o, errors.New("a random start makes codes, and the regularised form has none; use another start")
	case o.Regularised && *o.Overlap > 0:
		return o, errors.New("the regularised form has no penalty on overlapping patches; leave out its weight")
	case !(*o.Restart >= 0 && *o.Restart < 1) || *o.Restart > 0 && (o.Regularised || o.Start == FromRandom):
		return o, errors.New("a restart comes after a share of the iterations below 1, and needs codes from the encoder")
	case !(o.Iterations > 0 && o.Eps >= 0 && *o.Tie >= 0 && *o.Overlap >= 0 && o.Power >= 1 && o.Power <= 2):
		return o, errors.New("the iterations must be positive, the penalties' weights not negative, and the power from 1 to 2")
	}
	return o, nil
}

// inversion holds what both forms of the problem need.
type inversion struct {
	*wave.Problem
	*patching
	options       Options
	system        linop.Operator
	first, fields []float32 // x0 and x
	residual      []float32
	patches       []float32
}

// Solve returns the survey's fields: see wave.Problem.Solution.
func Solve(survey wave.Recording, model *nn.Model, options Options, env task.Env) ([]*gather.Gather, error) {
	problem, err := wave.NewProblem(survey)
	if err != nil {
		return nil, err
	}
	return invert(problem, survey.Goal, func(start Start) ([]float32, error) { return firstFields(problem, start, env) }, model, options, env)
}

// Deblend returns the shots that one receiver's record holds, a gather for each line of their grid. The start FromFill
// is the result of deblend.Separate, and FromData is the record cut at the firing times.
func Deblend(record []float32, blending *wave.Blending, model *nn.Model, options Options, env task.Env) ([]*gather.Gather, error) {
	problem, err := wave.NewBlendedProblem(record, blending)
	if err != nil {
		return nil, err
	}
	return invert(problem, wave.Deblending, func(start Start) ([]float32, error) {
		if start == FromFill {
			shots, err := deblend.Separate(problem.Data, blending, deblend.Options{}, task.Env{Threads: env.Threads})
			if err != nil {
				return nil, err
			}
			return shots.Data, nil
		}
		shared := blending.Fold()
		simd.Div(shared, problem.Data, shared)
		return linop.Apply(linop.Transpose(blending), shared), nil
	}, model, options, env)
}

func invert(problem *wave.Problem, goal wave.Goal, fieldsFrom func(Start) ([]float32, error), model *nn.Model, options Options, env task.Env) ([]*gather.Gather, error) {
	arch, err := architectureOf(model)
	if err != nil {
		return nil, err
	}
	if options, err = options.withDefaults(goal, arch); err != nil {
		return nil, err
	}
	first, err := fieldsFrom(options.Start)
	if err != nil {
		return nil, err
	}
	in := newInversion(problem, first, arch, options)
	if len(in.pieces) == 0 {
		return problem.Solution(first), nil // nothing but zeros was recorded
	}
	if options.Regularised {
		err = in.solveSamples(arch, model.Weights, env.Stage(0.1, 1))
	} else {
		err = in.solveWithRestart(arch, model.Weights, env.Stage(0.1, 1))
	}
	if err != nil {
		return nil, err
	}
	return problem.Solution(in.fields), nil
}

func newInversion(problem *wave.Problem, first []float32, arch Architecture, options Options) *inversion {
	in := &inversion{
		Problem: problem, options: options, system: problem.Operator(problem.Mask),
		first: first, fields: slices.Clone(first), residual: make([]float32, max(len(first), len(problem.Data))),
	}
	in.patching, in.patches = newPatching(problem.Split(first), arch)
	return in
}

// firstFields returns the fields that give the patches their scales and first codes.
func firstFields(p *wave.Problem, start Start, env task.Env) ([]float32, error) {
	fields := slices.Clone(p.Data)
	if start == FromFill {
		var stdErrors []float32
		for _, component := range p.Split(fields) {
			filled, err := fill(component, p.Mask, env)
			if err != nil {
				return nil, err
			}
			copy(component.Data, filled.Data.Data)
			stdErrors = append(stdErrors, filled.StdError.Data...)
		}
		return p.Direct(fields, stdErrors)
	}
	if p.Fields == 2 { // half the difference and the sum, as if every wave were vertical
		pressure, velocity := p.Data[:len(fields)/2], p.Data[len(fields)/2:]
		simd.Sub(fields[:len(pressure)], pressure, velocity)
		simd.Add(fields[len(pressure):], pressure, velocity)
		simd.Scale(fields, 0.5, fields)
	}
	return fields, nil
}

// fill is the classical filling that starts an inversion.
func fill(g *gather.Gather, mask *gather.Mask, env task.Env) (tracefill.Result, error) {
	return tracefill.Fill(g, mask, tracefill.Options{}, task.Env{Threads: env.Threads, Seed: env.Seed})
}

// misfit returns |d - G x|^2 + tie |x - x0|^2 for the fields x, and sets its gradient.
func (in *inversion) misfit(gradient, fields []float32) float64 {
	residual, departure := in.residual[:len(in.Data)], in.residual[:len(fields)]
	in.system.Forward(residual, fields)
	simd.Sub(residual, residual, in.Data)
	in.system.Adjoint(gradient, residual)
	cost := gather.Energy(residual)
	simd.Sub(departure, fields, in.first)
	simd.Axpy(gradient, float32(*in.options.Tie), departure)
	simd.Scale(gradient, 2, gradient)
	return cost + *in.options.Tie*gather.Energy(departure)
}

func (in *inversion) minimise(objective solve.Objective, x []float32, env task.Env) error {
	result, err := solve.LBFGS(objective, x, solve.Options{
		Iterations:  in.options.Iterations,
		OnIteration: func(iteration int, _ float64) { env.Progress(iteration, in.options.Iterations) },
	})
	env.Logf("%d patches; %s after %d iterations, at %.3g of the data's energy", len(in.pieces), result.Stop, result.Iterations, result.Cost/gather.Energy(in.Data))
	return err
}

// solveWithRestart shares the iterations between the first codes and those of the restart.
func (in *inversion) solveWithRestart(arch Architecture, weights *nn.Weights, env task.Env) error {
	share, all := *in.options.Restart, in.options.Iterations
	early := int(share * float64(all))
	if early == 0 {
		return in.solveCodes(arch, weights, env)
	}
	in.options.Iterations = early
	if err := in.solveCodes(arch, weights, env.Stage(0, share)); err != nil {
		return err
	}
	in.options.Iterations = all - early
	in.patching, in.patches = newPatching(in.Split(in.fields), arch)
	return in.solveCodes(arch, weights, env.Stage(share, 1))
}

// solveCodes leaves the fields of the best codes.
func (in *inversion) solveCodes(arch Architecture, weights *nn.Weights, env task.Env) error {
	decoder, err := newRunner(weights, arch.decode, nn.Shape{arch.Latent}, env)
	if err != nil {
		return err
	}
	codes, err := in.firstCodes(arch, weights, env)
	if err != nil {
		return err
	}
	err = in.minimise(in.costOfCodes(decoder), codes, env)
	decoder.forward(in.patches, codes)
	in.assemble(in.fields, in.patches)
	return err
}

// costOfCodes is the misfit of the fields W S D(z), plus eps |z|^2 and the patches' variance.
func (in *inversion) costOfCodes(decoder *runner) solve.Objective {
	byFields, byPatches := make([]float32, len(in.fields)), make([]float32, len(in.patches))
	return func(codes, gradient []float32) float64 {
		decoder.forward(in.patches, codes)
		in.assemble(in.fields, in.patches)
		cost := in.misfit(byFields, in.fields)
		in.assembleAdjoint(byPatches, byFields)
		if weight := *in.options.Overlap; weight > 0 {
			cost += weight * in.variance(byPatches, in.fields, in.patches, weight)
		}
		decoder.backward(gradient, byPatches, codes)
		simd.Axpy(gradient, float32(2*in.options.Eps), codes)
		return cost + in.options.Eps*gather.Energy(codes)
	}
}

func (in *inversion) firstCodes(arch Architecture, weights *nn.Weights, env task.Env) ([]float32, error) {
	encoder, err := newRunner(weights, arch.encode, arch.patchShape(), env)
	if err != nil {
		return nil, err
	}
	codes := make([]float32, len(in.pieces)*arch.Latent)
	encoder.forward(codes, in.patches)
	if in.options.Start == FromRandom { // as large as true codes
		random, deviation := env.Rand(startStream), math.Sqrt(gather.Energy(codes)/float64(len(codes)))
		for i := range codes {
			codes[i] = float32(deviation * random.NormFloat64())
		}
	}
	return codes, nil
}

// solveSamples moves the fields themselves.
func (in *inversion) solveSamples(arch Architecture, weights *nn.Weights, env task.Env) error {
	network, err := newRunner(weights, arch.reproduce, arch.patchShape(), env)
	if err != nil {
		return err
	}
	return in.minimise(in.costOfSamples(network), in.fields, env)
}

// costOfSamples is the misfit of the fields x, plus eps |D(E(x)) - x|^p.
func (in *inversion) costOfSamples(network *runner) solve.Objective {
	const rounding = 1e-6 // of the corner of |r|^p, which L-BFGS could not turn
	eps, power := in.options.Eps, in.options.Power
	change, decoded := make([]float32, len(in.fields)), make([]float32, len(in.patches))
	return func(fields, gradient []float32) float64 {
		cost := in.misfit(gradient, fields)
		in.split(in.patches, fields)
		network.forward(decoded, in.patches)
		in.assemble(change, decoded)
		for i, v := range fields {
			difference := float64(change[i] - v)
			square := difference*difference + rounding
			weight := eps * math.Pow(square, power/2-1)
			cost += weight * square
			change[i] = float32(power * weight * difference)
		}
		simd.Sub(gradient, gradient, change)
		in.assembleAdjoint(decoded, change)
		network.backward(in.patches, decoded, in.patches)
		in.splitAdjoint(change, in.patches)
		simd.Add(gradient, gradient, change)
		return cost
	}
}
