package pinnslope

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// dataset is traces anywhere, with the slopes that the slope networks add to.
type dataset struct {
	data   *gather.Gather // zero where missing
	mask   *gather.Mask
	layout *spatial.Layout
	wanted []int            // the traces whose result is used
	fixed  []*gather.Gather // the caller's slopes by axis, or nil

	single, crossing []moveout.Field // for one wavefield and for two; nil if not needed
}

// fixedSlopes returns the caller's slopes, which must be of the result's size.
func (opt Options) fixedSlopes(axes, samples, traces int) ([]*gather.Gather, error) {
	if opt.Slope == nil && opt.Slope3 == nil {
		return nil, nil
	}
	if opt.Slope == nil || (opt.Slope3 != nil) != (axes == 2) {
		return nil, errors.New("a fixed slope needs one field for each spatial axis")
	}
	slopes := []*gather.Gather{opt.Slope, opt.Slope3}[:axes]
	if err := input.CheckSlopes(&gather.Gather{Samples: samples, Traces: traces}, slopes...); err != nil {
		return nil, err
	}
	for _, p := range slopes {
		if p.Peak() > float64(samples) {
			return nil, fmt.Errorf("a slope of %g is longer than a trace; give it in samples per trace", p.Peak())
		}
	}
	return slopes, nil
}

func (s *dataset) check() (err error) {
	s.data, err = input.Recorded(s.data, s.mask)
	if err == nil && s.data.Samples < 2 {
		return errors.New("a slope needs at least two samples a trace; check that axis 1 is time")
	}
	return err
}

// findPriors scans for the slopes that the architecture may use.
func (s *dataset) findPriors(a architecture, opt scan.Options, env task.Env) error {
	switch {
	case s.fixed != nil:
		s.single = []moveout.Field{{Layout: s.layout, Slopes: s.fixed}}
		return nil
	case a.paper:
		flat := moveout.Flat(s.layout, s.data.Samples)
		s.single, s.crossing = []moveout.Field{flat}, []moveout.Field{flat, flat}
		return nil
	}
	if a.slopes == 1 {
		fields, err := scan.Slopes(s.data, s.mask, s.layout, opt, []float64{1}, env.Stage(0, 0.2))
		if err != nil {
			return err
		}
		s.single = []moveout.Field{fields[0].Field}
	}
	if a.slopes > 1 || a.picked {
		fields, err := scan.Crossing(s.data, s.mask, s.layout, opt, env.Stage(0.2, 1))
		if err != nil {
			return err
		}
		s.crossing = []moveout.Field{fields[0].Field, fields[1].Field}
	}
	return nil
}

// priors returns the slopes of so many wavefields.
func (s *dataset) priors(count int) []moveout.Field {
	if count == 1 {
		return s.single
	}
	return s.crossing
}

// steeringError returns the share of the energy that is missed when some recorded
// traces are each predicted from their neighbours, along a field.
func (s *dataset) steeringError(field moveout.Field, threads int) float64 {
	const probes = 128
	traces := slices.Sorted(slices.Values(spatial.Spread(s.mask.RecordedTraces(), probes)))
	predicted := field.Steer(s.data, s.mask, traces, threads)
	s.mask.Apply(predicted)
	var missed, energy float64
	for _, ix := range traces {
		simd.Sub(predicted.Trace(ix), predicted.Trace(ix), s.data.Trace(ix))
		missed, energy = missed+gather.Energy(predicted.Trace(ix)), energy+gather.Energy(s.data.Trace(ix))
	}
	return missed / max(energy, math.SmallestNonzeroFloat64)
}

// chooseMetric stretches the axis along which the data change faster, by as much
// as helps to predict recorded traces from their neighbours.
func (s *dataset) chooseMetric(env task.Env) {
	const worthwhile = 0.98
	best, least := s.layout.Metric, s.steeringError(s.single[0], env.Workers())
	for _, stretch := range []float64{1.4, 1 / 1.4, 2, 0.5, 3, 1.0 / 3, 5, 0.2} {
		s.layout.Metric[0], s.layout.Metric[1] = stretch, 1/stretch
		if missed := s.steeringError(s.single[0], env.Workers()); missed < worthwhile*least {
			best, least = s.layout.Metric, missed
		}
	}
	s.layout.Metric = best
	env.Logf("a step along each axis counts as %.2f", best[:s.layout.Axes])
}

// steered is the result without networks: each missing sample is read along the
// prior slope from the nearest recorded ones.
func (s *dataset) steered(env task.Env) Result {
	r := Result{Data: s.single[0].Steer(s.data, s.mask, s.wanted, env.Workers()), Slopes: s.single[0].Slopes, Losses: gather.New(1, len(Terms))}
	s.mask.Restore(r.Data, s.data)
	return r
}
