package lattice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSpacingIsFoundInRoundedScatteredPositions(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct{ step, scatter, kept float64 }{
		{25, 0, 1}, {12.5, 0, 1}, {6.25, 0, 0.5}, {3.125, 0, 1}, {25, 2, 0.7}, {50, 3, 0.3}, {33.5, 0, 0.2}, {110, 8, 0.9},
	} {
		for range 20 {
			spreads := make([][]float64, 3)
			for i := range spreads {
				for node := range 120 {
					if random.Float64() < c.kept {
						spreads[i] = append(spreads[i], math.Round(-330+float64(node)*c.step+c.scatter*(2*random.Float64()-1)))
					}
				}
			}
			grid := Fit(spreads, 1)
			if drift := 120 * math.Abs(grid.Step/c.step-1); !(drift <= 0.1 && math.Abs(grid.Nearest(-330)+330) <= 0.5+c.scatter/2) {
				t.Fatalf("%+v: found %+v", c, grid)
			}
		}
	}
}

func TestStaggeredSpreadsShareAFinerGrid(t *testing.T) {
	for name, c := range map[string]struct {
		spreads [][]float64
		want    Lattice
	}{
		"halves":                {[][]float64{{100, 150, 200, 250}, {125, 175, 225, 275}}, Lattice{100, 25}},
		"one spread astray":     {append(slices.Repeat([][]float64{{0, 50, 100, 150}}, 15), []float64{25, 75, 125}), Lattice{0, 50}},
		"rounded halves":        {[][]float64{{5, 8, 10, 13, 15, 18, 20, 23, 25, 30, 33, 35, 38, 40}}, Lattice{5, 2.5}},
		"units with gaps":       {[][]float64{{1, 2, 4, 5, 7, 9, 10, 12}}, Lattice{1, 1}},
		"too few for coherence": {[][]float64{{0, 60, 100, 240}}, Lattice{0, 20}},
	} {
		if got := Fit(c.spreads, 1); got.Step != c.want.Step || math.Abs(got.Nearest(c.want.Phase)-c.want.Phase) > 0.5 {
			t.Errorf("%s: found %+v, want %+v", name, got, c.want)
		}
	}
}
