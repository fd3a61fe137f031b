package pinnslope

import (
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/signal"
)

// sampler draws each step's points.
type sampler struct {
	tile    *tile
	random  *rand.Rand
	paper   bool
	known   shuffler // recorded samples, earliest first until shuffled
	grid    shuffler // all samples, for the paper's epochs
	batch   []point
	targets []float32 // the data at the batch's last points; the residual is taken at the rest
	collocation
}

func newSampler(t *tile, residuals int, paper bool, random *rand.Rand) *sampler {
	s := &sampler{tile: t, random: random, paper: paper}
	for it := range t.data.Samples {
		for ix := range t.data.Traces {
			at := sample{int32(it), int32(ix)}
			if t.mask.Known(it, ix) {
				s.known.points = append(s.known.points, at)
			}
			if paper {
				s.grid.points = append(s.grid.points, at)
			}
		}
	}
	misfits := misfitPoints(t, residuals, paper)
	s.batch, s.targets = make([]point, residuals+misfits), make([]float32, misfits)
	s.collocation = newCollocation(t, residuals)
	return s
}

// misfitPoints returns at how many points a step takes the misfit.
func misfitPoints(t *tile, residuals int, paper bool) int {
	if paper {
		return max(1, (t.mask.Count()+1)/2)
	}
	return max(1, residuals)
}

// residuals returns the number of points at which the residual is taken.
func (s *sampler) residuals() int { return len(s.batch) - len(s.targets) }

func (s *sampler) draw() {
	t, free, recorded := s.tile, s.batch[:s.residuals()], s.batch[s.residuals():]
	if s.paper {
		for i := range free {
			free[i] = t.point(s.grid.next(s.random))
		}
		for i := range recorded {
			at := s.known.next(s.random)
			recorded[i], s.targets[i] = t.point(at), t.data.At(int(at.it), int(at.ix))
		}
		return
	}
	last := float32(t.data.Samples - 1)
	s.collocation.draw(free, s.random)
	// The misfit is taken between samples too, as paths cross a trace anywhere.
	const sincReach = 4
	share := float32(len(s.known.points)) / float32(len(recorded))
	for i := range recorded {
		u, v := twoUniform(s.random)
		known := s.known.points[min(int((float32(i)+u)*share), len(s.known.points)-1)]
		at := t.point(known)
		if at.t >= sincReach && at.t <= last-sincReach && t.mask.Whole(int(known.ix)) {
			at.t += v - 0.5
		}
		recorded[i], s.targets[i] = at, signal.SincAt(t.data.Trace(int(known.ix)), at.t)
	}
}

// sample is one of a tile's, by its number and its trace's.
type sample struct{ it, ix int32 }

func (t *tile) point(s sample) point { return point{float32(s.it), t.places[s.ix]} }

// twoUniform returns two independent numbers in [0, 1) for the price of one.
func twoUniform(random *rand.Rand) (u, v float32) {
	const precision = 1 << 24
	bits := random.Uint64()
	return float32(int32(bits%precision)) / precision, float32(int32(bits>>32%precision)) / precision
}

// shuffler draws points without replacement, epoch after epoch.
type shuffler struct {
	points []sample
	drawn  int
}

func (s *shuffler) next(random *rand.Rand) sample {
	next, pick := s.drawn, s.drawn+random.IntN(len(s.points)-s.drawn)
	s.points[next], s.points[pick] = s.points[pick], s.points[next]
	s.drawn = (next + 1) % len(s.points)
	return s.points[next]
}
