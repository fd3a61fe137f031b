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
	known   deck // recorded samples, earliest first unless dealt from
	grid    deck // all samples, for the paper's epochs
	batch   []point
	targets []float32 // the data at the batch's last points; the residual is taken at the rest
}

func newSampler(t *tile, residuals int, paper bool, random *rand.Rand) *sampler {
	s := &sampler{tile: t, random: random, paper: paper}
	for it := range t.data.Samples {
		for ix := range t.data.Traces {
			at := point{float32(it), float32(ix)}
			if t.mask.Known(it, ix) {
				s.known.points = append(s.known.points, at)
			}
			if paper {
				s.grid.points = append(s.grid.points, at)
			}
		}
	}
	misfits := residuals
	if paper {
		misfits = len(s.known.points)/2 + len(s.known.points)%2
	}
	s.batch, s.targets = make([]point, residuals+max(1, misfits)), make([]float32, max(1, misfits))
	return s
}

// residuals returns the number of points at which the residual is taken.
func (s *sampler) residuals() int { return len(s.batch) - len(s.targets) }

func (s *sampler) draw() {
	free, recorded := s.batch[:s.residuals()], s.batch[s.residuals():]
	if s.paper {
		s.grid.deal(free, s.random)
		s.known.deal(recorded, s.random)
		for i, at := range recorded {
			s.targets[i] = s.tile.data.At(int(at.t), int(at.x))
		}
		return
	}
	// One point from each slice of time reaches every knot at every step.
	data := s.tile.data
	last := float32(data.Samples - 1)
	for i := range free {
		u, v := s.twoUniform()
		free[i] = point{(float32(i) + u) / float32(len(free)) * last, v * float32(data.Traces-1)}
	}
	// The misfit is taken between samples too, as paths cross a trace anywhere.
	const sincReach = 4
	share := float32(len(s.known.points)) / float32(len(recorded))
	for i := range recorded {
		u, v := s.twoUniform()
		at := s.known.points[min(int((float32(i)+u)*share), len(s.known.points)-1)]
		if at.t >= sincReach && at.t <= last-sincReach && s.tile.mask.Whole(int(at.x)) {
			at.t += v - 0.5
		}
		recorded[i], s.targets[i] = at, signal.SincAt(data.Trace(int(at.x)), at.t)
	}
}

// twoUniform returns two independent numbers in [0, 1) for the price of one.
func (s *sampler) twoUniform() (u, v float32) {
	const precision = 1 << 24
	bits := s.random.Uint64()
	return float32(int32(bits%precision)) / precision, float32(int32(bits>>32%precision)) / precision
}

// deck deals points at random, each once before any twice.
type deck struct {
	points []point
	dealt  int
}

func (d *deck) deal(hand []point, random *rand.Rand) {
	for i := range hand {
		pick := d.dealt + random.IntN(len(d.points)-d.dealt)
		d.points[d.dealt], d.points[pick] = d.points[pick], d.points[d.dealt]
		hand[i] = d.points[d.dealt]
		d.dealt = (d.dealt + 1) % len(d.points)
	}
}
