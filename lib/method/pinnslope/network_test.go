package pinnslope

import (
	"math"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

var testSlopeUnit = place{0.5, 0.3}

// eachArchitecture runs test on both encodings and on a volume, in a frame whose slopes vary.
func eachArchitecture(t *testing.T, test func(t *testing.T, a architecture, f frame)) {
	for name, a := range map[string]architecture{
		"flattened": {width: 10, layers: 1, axes: 1},
		"sine":      {width: 10, layers: 2, axes: 1, activation: Sine, adaptive: true},
		"paper":     {width: 10, layers: 2, axes: 1, paper: true},
		"volume":    {width: 10, layers: 1, axes: 2},
	} {
		grid := gather.Grid{12, 4}[:a.axes]
		var slopes []*gather.Gather
		for axis := range grid {
			p := gather.New(60, grid.Traces())
			for i := range p.Data {
				p.Data[i] = 0.5 - float32(axis) + 0.02*float32(i%p.Samples) - 0.1*float32(i/p.Samples%grid[0])
			}
			slopes = append(slopes, p)
		}
		f := newFrame(grid, slopes, place{1, 1}, !a.paper)
		f.knots = resolution{time: 20, trace: []int{7, 5}[:a.axes], nyquist: [MaxAxes]float64{2, 2}}
		t.Run(name, func(t *testing.T) { simdtest.EachLevel(t, func(t *testing.T) { test(t, a, f) }) })
	}
}

func TestNetworkGradients(t *testing.T) {
	batch := []point{{0, place{}}, {59, place{11, 3}}, {20.3, place{4.5, 1.2}}, {41.7, place{8.2, 0.4}}, {7.5, place{1.1, 2.5}}, {33, place{6, 1}}}
	eachArchitecture(t, func(t *testing.T, a architecture, f frame) {
		nntest.CheckGradients(t, func(g *nn.Graph) []*nn.Value {
			c := a.newComponent(g, 0, f, len(batch), 4, true)
			c.locate(batch, place{10, 6}, make([]float32, 4))
			return []*nn.Value{c.field.Value}
		})
	})
}

func TestResidualIsTheDerivativeAlongTheLearnedSlope(t *testing.T) {
	const step = 0.02
	centres := []point{{20.4, place{4.5, 0.5}}, {41.6, place{8.3, 2.4}}, {7.5, place{1.4, 1.6}}, {30.5, place{6.6, 1.3}}}
	deviations := []float32{0, 0.2, 0, -0.3}
	eachArchitecture(t, func(t *testing.T, a architecture, f frame) {
		n, weights := len(centres), nn.NewWeights(1)
		g := nn.NewGraph(weights, nn.Inference, task.Env{})
		c := a.newComponent(g, 0, f, 3*n, n, true)
		correction := a.correction(0, c.place)
		if err := g.Compile(c.field.Value, correction); err != nil {
			t.Fatal(err)
		}
		for _, weight := range weights.All() {
			nn.Normal(0.3)(task.Env{}.Rand(0), weight.Data)
		}
		batch := append(make([]point, 0, 3*n), centres...)
		c.locate(batch, testSlopeUnit, deviations)
		g.Forward()
		for i, at := range centres {
			axis := axisOf(i, a.axes)
			p, _, _ := f.read(f.slopes[axis], at)
			p += testSlopeUnit[axis]*correction.Data()[i*a.axes+axis] + deviations[i]
			for _, by := range []float32{step, -step} {
				moved := point{at.t + by*p, at.x}
				moved.x[axis] += by
				batch = append(batch, moved)
			}
		}
		c.locate(batch, testSlopeUnit, deviations)
		g.Forward()
		u := c.field.Data()
		for i, residual := range u[3*n:] {
			want := float64(u[n+2*i]-u[n+2*i+1]) / (2 * step)
			if want == 0 || !(math.Abs(float64(residual)-want) <= 0.01*math.Abs(want)+1e-5) {
				t.Errorf("the residual at %v is %g, but finite differences give %g", centres[i], residual, want)
			}
		}
	})
}

func TestAnEpochDrawsEveryPointOnce(t *testing.T) {
	s := shuffler{points: []sample{{it: 0}, {it: 1}, {it: 2}, {it: 3}, {it: 4}, {it: 5}}}
	random, seen := task.Env{}.Rand(0), map[sample]int{}
	for range 2 * len(s.points) {
		seen[s.next(random)]++
	}
	for _, at := range s.points {
		if seen[at] != 2 {
			t.Errorf("two epochs drew %v", seen)
		}
	}
}

func TestThePaperPresetIsAsPublished(t *testing.T) {
	s := &dataset{data: gather.New(650, 100), mask: gather.TraceMask(650, gather.KeepRegular(100, 5, 0)), layout: spatial.Line(100)}
	opt := Options{Paper: true}
	a, err := opt.architecture(1)
	if err == nil {
		err = s.findPriors(a, scan.Options{}, task.Env{})
	}
	if err != nil {
		t.Fatal(err)
	}
	p := newPlan(s, a, opt, task.Env{})
	tr, err := p.newTrainer(p.cut(0, s.single), 1, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	const field, slope = 81*512 + 3*513*512 + 513, 6 + 6 + 3
	got := [...]int{p.tiles(), p.stepsFor(0, 1), tr.sampler.residuals(), len(tr.sampler.targets), tr.weights.Count()}
	if want := [...]int{1, 130_000, 1000, 6500, field + slope}; got != want {
		t.Errorf("tiles, steps, residuals, misfits and weights are %v, want %v", got, want)
	}
	s.fixed = []*gather.Gather{gather.New(650, 100)}
	if fixed := newPlan(s, a, opt, task.Env{}); p.weight != 1.0/100 || fixed.weight != 1.0/10000 {
		t.Errorf("lambda is %g, and %g with a fixed slope; want 100 and 10000", 1/p.weight, 1/fixed.weight)
	}
}
