package wave

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/linop"
)

// Goal names what is sought from the recorded traces.
type Goal string

// The goals.
const (
	Interpolation Goal = "interp"  // the complete gather
	Deghosting    Goal = "deghost" // the upgoing pressure, from pressure
	Separation    Goal = "updown"  // up- and downgoing pressure, from pressure and vertical velocity
	Deblending    Goal = "deblend" // the shots of a continuous record; see NewBlendedProblem
)

// Survey is the former name of Recording.
//
// Deprecated: Use Recording.
type Survey = Recording

// Recording is one gather's recorded components, and what is sought from them.
type Recording struct {
	Goal        Goal
	Pressure    *gather.Gather
	Velocity    *gather.Gather // vertical, m/s per Pa of pressure's unit; Separation only
	Mask        *gather.Mask   // for both
	Acquisition Acquisition    // not needed for Interpolation
}

// Problem is a recording as a linear system, Data = R Physics(fields), where R is
// the mask and the fields are gathers laid end to end. The data are scaled to a
// peak of one, and vertical velocity by the water's impedance.
type Problem struct {
	Samples, Traces int
	Fields          int // and as many recorded components
	Data            []float32
	Mask            *gather.Mask
	Physics         linop.Operator
	Norm            float64 // a bound on the largest singular value of Physics

	goal        Goal
	acquisition Acquisition
	unit        float64
}

// NewProblem checks a recording and sets up its system.
func NewProblem(s Recording) (*Problem, error) {
	pressure, err := input.Recorded(s.Pressure, s.Mask)
	if err != nil {
		return nil, err
	}
	samples, traces := s.Pressure.Samples, s.Pressure.Traces
	p := &Problem{Samples: samples, Traces: traces, Fields: 1, Mask: s.Mask, goal: s.Goal, Data: pressure.Data}
	switch s.Goal {
	case Interpolation:
		p.Physics, p.Norm = linop.Identity(samples*traces), 1
	case Deghosting:
		p.Physics, err = Ghost(samples, traces, s.Acquisition)
		if err != nil {
			return nil, err
		}
		p.Norm = 2
	case Separation:
		p.acquisition, err = s.Acquisition.withDefaults()
		if err != nil {
			return nil, err
		}
		if err := checkVelocity(s.Pressure, s.Velocity); err != nil {
			return nil, err
		}
		velocity := s.Velocity.Clone()
		velocity.Scale(p.acquisition.Density * p.acquisition.Velocity)
		velocity, err = input.Recorded(velocity, s.Mask)
		if err != nil {
			return nil, err
		}
		p.Fields, p.Data = 2, append(p.Data, velocity.Data...)
		p.Physics, p.Norm = p.acquisition.compose(samples, traces, 1), 1.4143
	default:
		return nil, fmt.Errorf("the goal %q is unknown; use %s, %s or %s", s.Goal, Interpolation, Deghosting, Separation)
	}
	all := gather.Gather{Data: p.Data}
	p.unit = all.Peak()
	if p.unit > 0 {
		all.Scale(1 / p.unit)
	}
	return p, nil
}

// Unit returns the amplitude that is one in Data.
func (p *Problem) Unit() float64 { return p.unit }

// Split returns the gathers that lie end to end in a vector, sharing its memory.
func (p *Problem) Split(vector []float32) []*gather.Gather {
	var parts []*gather.Gather
	for part := range slices.Chunk(vector, p.Samples*p.Traces) {
		parts = append(parts, &gather.Gather{Samples: p.Samples, Traces: p.Traces, Data: part})
	}
	return parts
}

// Operator returns R Physics for a mask. A blended record has none.
func (p *Problem) Operator(mask *gather.Mask) linop.Operator {
	if mask == nil {
		return p.Physics
	}
	return linop.Chain(p.ForEachField(linop.Mask(mask)), p.Physics)
}

// ForEachField returns the operator that applies op to each field or component.
func (p *Problem) ForEachField(op linop.Operator) linop.Operator {
	return linop.Blocks(op, slices.Repeat([]linop.Operator{op}, p.Fields-1)...)
}

// Direct returns the fields for components that lack no trace: the plain
// separation, or least-squares deghosting. The second argument holds their
// standard errors, which are zero where they were recorded.
func (p *Problem) Direct(components, stdErrors []float32) ([]float32, error) {
	switch p.goal {
	case Deghosting:
		return p.deghost(components, stdErrors)
	case Separation:
		parts, scaled := p.Split(components), p.acquisition
		scaled.Density = 1 / scaled.Velocity
		up, down, err := Separate(parts[0], parts[1], scaled)
		if err != nil {
			return nil, err
		}
		return append(up.Data, down.Data...), nil
	default:
		return slices.Clone(components), nil
	}
}

// Solution returns solved fields as gathers in the pressure's unit: the filled
// gather, the upgoing pressure, or the up- and the downgoing pressure.
func (p *Problem) Solution(fields []float32) []*gather.Gather {
	parts := p.Split(slices.Clone(fields))
	for _, part := range parts {
		part.Scale(p.unit)
	}
	return parts
}
