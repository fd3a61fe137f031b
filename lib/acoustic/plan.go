package acoustic

import (
	"errors"
	"fmt"
	"math"
)

// ErrUnstable and ErrDispersive are the two ways in which a grid can be wrong.
var (
	ErrUnstable   = errors.New("unstable grid")
	ErrDispersive = errors.New("dispersive grid")
)

const (
	// The eighth-order stencil is stable up to this many cells a step:
	// 1 / (sqrt(2) times the sum of its taps' sizes).
	courantLimit = 0.5497
	// Cells in the shortest wavelength: the fewest accepted, and the default.
	fewestCells, usualCells = 3, 4
	mostCells, mostWeights  = 1 << 27, 1 << 28
)

// plan is a survey's numerical set-up.
type plan struct {
	left, right   float64 // the part of the earth that is meshed
	spacing, step float64
	fastest       float64
	water         Rock
}

func newPlan(earth Earth, survey Survey, options Options) (*plan, error) {
	if err := survey.check(earth); err != nil {
		return nil, err
	}
	slowest, fastest := earth.velocityRange()
	wavelength := slowest / (bandEdge * survey.Frequency)
	p := &plan{spacing: options.Spacing, step: options.Step, fastest: fastest, water: earth.At(survey.Sources.First, 0)}
	switch {
	case !(p.spacing >= 0 && p.step >= 0):
		return nil, errors.New("the grid spacing and the time step must be positive")
	case p.spacing == 0:
		p.spacing = wavelength / usualCells
	case p.spacing > wavelength/fewestCells:
		return nil, fmt.Errorf("%w: a spacing of %g m puts %.1f cells in the shortest wavelength; use at most %.3g m, or a lower frequency",
			ErrDispersive, p.spacing, wavelength/p.spacing, wavelength/fewestCells)
	}
	switch limit := courantLimit * p.spacing / fastest; {
	case p.step == 0:
		p.step = 0.9 * limit // contrasts in density lower the limit a little
	case p.step > limit:
		return nil, fmt.Errorf("%w: a time step of %g s is too long for %g m/s on a spacing of %g m; use less than %.3g s",
			ErrUnstable, p.step, fastest, p.spacing, limit)
	}

	// Rock further than a tenth of the spread's length beyond its ends, or
	// than twelve wavelengths if that is more, is left out.
	low := min(survey.Sources.First, survey.Sources.last(), survey.Receivers.First, survey.Receivers.last())
	high := max(survey.Sources.First, survey.Sources.last(), survey.Receivers.First, survey.Receivers.last())
	margin := max((high-low)/10, 12*wavelength)
	p.left = earth.Left + p.spacing*math.Floor(max(low-margin-earth.Left, 0)/p.spacing)
	p.right = min(high+margin, earth.Right)

	cells := ((p.right-p.left)/p.spacing + 2*absorbing) * (earth.Depth/p.spacing + absorbing)
	steps := (float64(survey.Samples)*survey.Interval + 2*leadPeriods/survey.Frequency) / p.step
	if cells > mostCells || steps*float64(max(survey.Samples, survey.Receivers.Count)) > mostWeights {
		return nil, fmt.Errorf("a grid of %.2g cells run for %.2g steps is too large; check that lengths are in metres and times in seconds, or lower the frequency", cells, steps)
	}
	return p, nil
}

func (s Survey) check(earth Earth) error {
	if s.Samples < 1 || !(s.Interval > 0) || !(s.Frequency > 0) {
		return errors.New("the number of samples, their interval and the frequency must be positive")
	}
	if longest := 1 / (2 * bandEdge * s.Frequency); s.Interval > longest {
		return fmt.Errorf("samples every %g s would alias a wavelet of %g Hz; use at most %.3g s", s.Interval, s.Frequency, longest)
	}
	if err := s.Sources.check(earth, "source"); err != nil {
		return err
	}
	return s.Receivers.check(earth, "receiver")
}

func (l Line) check(earth Earth, name string) error {
	if l.Count < 1 {
		return fmt.Errorf("there must be at least one %s", name)
	}
	if !(min(l.First, l.last()) >= earth.Left && max(l.First, l.last()) <= earth.Right) {
		return fmt.Errorf("the %ss run from %g to %g m; keep them inside the model, from %g to %g m", name, l.First, l.last(), earth.Left, earth.Right)
	}
	if l.OnSeabed {
		for i := range l.Count {
			if x, z := l.position(earth, i); z >= earth.Depth {
				return fmt.Errorf("the model has no seabed at %g m; give the %ss a depth", x, name)
			}
		}
	} else if !(l.Depth > 0 && l.Depth <= earth.Depth) {
		return fmt.Errorf("a %s depth of %g m is outside the model; use more than 0 and at most %g m", name, l.Depth, earth.Depth)
	}
	return nil
}
