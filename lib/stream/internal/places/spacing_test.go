package places

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

func TestTypicalSpacing(t *testing.T) {
	for name, c := range map[string]struct {
		grid                gather.Grid
		steps               gather.Position
		keep, jitter, angle float64
		want                gather.Position
		slack               float64
	}{
		"a few traces":            {gather.Grid{4}, gather.Position{12.5}, 1, 0, 0, gather.Position{12.5}, 0},
		"a decimated line":        {gather.Grid{90}, gather.Position{0.1}, 0.3, 0, 0, gather.Position{0.1}, 0},
		"slight scatter":          {gather.Grid{60}, gather.Position{25}, 1, 0.2, 0, gather.Position{25}, 0.01},
		"whole metres":            {gather.Grid{60}, gather.Position{25}, 1, 0.2, 0, gather.Position{25}, 0.01},
		"whole metres in a plane": {gather.Grid{40, 30}, gather.Position{25, 50}, 1, 0.2, 0, gather.Position{25, 50}, 0.01},
		"full scatter":            {gather.Grid{60}, gather.Position{25}, 1, 0.5, 0, gather.Position{25}, 0.15},
		"a thin volume":           {gather.Grid{300, 4}, gather.Position{0.05, 2}, 0.3, 0, 0, gather.Position{0.05, 2}, 0},
		"a rotated survey":        {gather.Grid{60, 40}, gather.Position{25, 25}, 1, 0, 0.4, gather.Position{25, 25}, 0.15},
		"a random quarter":        {gather.Grid{80, 80}, gather.Position{25, 25}, 0.25, 0.5, 0.4, gather.Position{50, 50}, 0.15},
		"five dimensions":         {gather.Grid{10, 10, 8, 6}, gather.Position{25, 50, 400, 300}, 0.1, 0.1, 0, gather.Position{25, 50, 400, 300}, 0.02},
		"scatter in all five":     {gather.Grid{10, 10, 10, 10}, gather.Position{25, 25, 25, 25}, 1, 0.5, 0, gather.Position{25, 25, 25, 25}, 0.2},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		s := &Scatter{Positions: gather.Positions{Axes: len(c.grid)}, Gathers: 1}
		for _, p := range c.grid.Positions().At {
			for axis := range c.grid {
				p[axis] = (p[axis] + c.jitter*(2*random.Float64()-1)) * c.steps[axis]
				if strings.HasPrefix(name, "whole") {
					p[axis] = math.Round(p[axis])
				}
			}
			sin, cos := math.Sincos(c.angle)
			if p[0], p[1] = 6.1e6+cos*p[0]-sin*p[1], sin*p[0]+cos*p[1]; random.Float64() < c.keep {
				s.At, s.GatherOf = append(s.At, p), append(s.GatherOf, 0)
			}
		}
		s.Bounds = BoundsOf(s.At)
		found := s.TypicalLattice()
		for axis := range c.grid {
			if l := found[axis]; !(math.Abs(l.Step/c.want[axis]-1) <= c.slack && math.Abs(l.Origin-s.Low[axis]) <= l.Step/2) {
				t.Errorf("%s: axis %d has %+v, against a step of %g from %g", name, axis, l, c.want[axis], s.Low[axis])
			}
		}
		if s.Axes > 1 && s.Flat() {
			t.Errorf("%s: taken for a line", name)
		}
	}
}
