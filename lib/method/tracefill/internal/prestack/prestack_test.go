package prestack

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/task"
)

const (
	samples, period = 160, 10.0
	station, speed  = 20.0, 8.0 // m, and m per sample
)

// crossing returns every source with every receiver.
func crossing(sources, receivers []complex128) (places []gather.Position) {
	for _, s := range sources {
		for _, r := range receivers {
			places = append(places, gather.Position{real(s), imag(s), real(r), imag(r)})
		}
	}
	return places
}

// road returns stations from a start, which turn by an angle at each step.
func road(start complex128, count int, direction, turn float64) []complex128 {
	stations := []complex128{start}
	for i := 1; i < count; i++ {
		stations = append(stations, stations[i-1]+cmplx.Rect(station, direction+turn*float64(i)))
	}
	return stations
}

// hyperbolas records two reflections, with a delay and a gain for each trace.
func hyperbolas(places []gather.Position, alter func(trace int) (delay, gain float64)) *gather.Gather {
	g := gather.New(samples, len(places))
	for ix, p := range places {
		delay, gain := alter(ix)
		for _, zero := range []float64{40, 100} {
			for it := range samples {
				a := math.Pi * (float64(it) - delay - math.Hypot(zero, math.Hypot(p[2]-p[0], p[3]-p[1])/speed)) / period
				g.Trace(ix)[it] += float32(gain * (1 - 2*a*a) * math.Exp(-a*a))
			}
		}
	}
	return g
}

func unaltered(int) (delay, gain float64) { return 0, 1 }

func TestCoordinatesHaveAsManyAxesAsTheSurvey(t *testing.T) {
	const start = 5e5 + 6e6i
	line, bent := road(start, 30, 0.5, 0), road(start, 30, 0, 0.04)
	area := slices.Concat(line, road(start+200i, 30, 0.5, 0), road(start+400i, 30, 0.5, 0))
	for name, c := range map[string]struct {
		places []gather.Position
		axes   int
	}{
		"a shot on a line":       {crossing(line[:1], line), 1},
		"a shot on a bent line":  {crossing(bent[7:8], bent), 1},
		"a line":                 {crossing(line, line), 2},
		"a bent line":            {crossing(bent, bent), 2},
		"a node under an area":   {crossing(area, line[:1]), 2},
		"a cross-spread":         {crossing(road(start+200-200i, 20, 2, 0), line), 2},
		"a sail line and cables": {crossing(line, area), 3},
		"an area":                {crossing(area, area), 4},
	} {
		if got := NewCoordinates(c.places).Axes; got != c.axes {
			t.Errorf("%s has %d axes, not %d", name, got, c.axes)
		}
	}
	// Along a bent line, neighbouring receivers stay a station apart.
	at := NewCoordinates(crossing(bent, bent)).Of(crossing(bent[:1], bent[3:27])).At
	for i := 1; i < len(at); i++ {
		if step := math.Abs(at[i][1] - at[i-1][1]); math.Abs(step/station-1) > 0.06 {
			t.Errorf("receiver %d is %.2f from the one before", i, step)
		}
	}
}

func TestTheSweepFindsWhatAFullSearchDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	places := make([]gather.Position, 300)
	for i := range places {
		places[i] = gather.Position{random.Float64(), random.Float64(), random.Float64(), random.Float64()}
	}
	s := NewSurvey(places, spatial.Ranks(250))
	for ix := 230; ix < 270; ix++ {
		distance := func(other int) float64 {
			step := 3 * (s.warped[other] - s.warped[ix])
			return step*step + apart(&s.at[ix], &s.at[other], 0) + apart(&s.at[ix], &s.at[other], 1)
		}
		skip := func(other int) bool { return other%7 == 0 || other == ix }
		want := slices.SortedFunc(slices.Values(slices.DeleteFunc(spatial.Ranks(250), skip)), func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
		for rank, one := range s.nearest(search{ix, s.at[ix], 3, 9, skip}) {
			if one.trace != want[rank] {
				t.Fatalf("neighbour %d of trace %d is %d, not %d", rank, ix, one.trace, want[rank])
			}
		}
	}
}

func TestMoveoutsHaveTheSlopesOfTheHyperbolas(t *testing.T) {
	places := crossing([]complex128{0}, road(0, 36, 0, 0))
	const unrecorded = 8
	scanned := NewSurvey(places, spatial.Ranks(len(places))[unrecorded:]).ScanMoveout(hyperbolas(places, unaltered), 0, period, 2)
	for name, m := range map[string]*Moveout{"scanned": scanned, "given": scanned.WithVelocity(func(int, float64) float64 { return speed })} {
		slopes := m.Slopes()
		for ix, p := range places[:30] {
			for _, zero := range []float64{40, 100} {
				time := math.Hypot(zero, p[2]/speed)
				if got, want := float64(slopes.At(int(time+0.5), ix))*station, p[2]/(speed*speed*time)*station; math.Abs(got-want) > 0.15 {
					t.Errorf("%s: %.2f samples a trace on trace %d at time %.0f, not %.2f", name, got, ix, time, want)
				}
			}
		}
	}
}

func TestStationsGetTheirGainsAndStatics(t *testing.T) {
	const count = 24
	line, random := road(0, count, 0, 0), rand.New(rand.NewPCG(3, 4))
	places, truth := crossing(line, line), make([]float64, 4*count)
	for i := range truth {
		truth[i] = random.NormFloat64()
	}
	for _, scale := range []float64{0, 1} {
		alter := func(ix int) (delay, gain float64) {
			source, receiver := truth[4*(ix/count):], truth[4*(ix%count)+2:]
			return 0.6 * scale * (source[0] + receiver[0]), math.Exp(0.3 * scale * (source[1] + receiver[1]))
		}
		g, s := hyperbolas(places, alter), NewSurvey(places, spatial.Ranks(len(places)))
		gains := s.Gains(g, 2)
		statics := s.ScanMoveout(g, 0, period, 2).Statics(krige.Data{Traces: g, Mask: gather.FullMask(samples, g.Traces), Period: period}, task.Env{})
		var delays, levels, foundDelays, foundLevels []float64
		for ix := range places {
			if delay, gain := alter(ix); ix/count != ix%count {
				delays, levels = append(delays, delay), append(levels, math.Log(gain))
				foundDelays, foundLevels = append(foundDelays, statics.Of(ix)), append(foundLevels, gains.Of(ix))
			}
		}
		// Only what differs between neighbours can be found, which is most of a white sequence.
		if a, b := stat.Correlation(delays, foundDelays, nil), stat.Correlation(levels, foundLevels, nil); scale > 0 && !(a > 0.8 && b > 0.8) {
			t.Errorf("the statics correlate with the truth by %.2f, and the gains by %.2f", a, b)
		}
		if a, b := stat.StdDev(foundDelays, nil), stat.StdDev(foundLevels, nil); scale == 0 && (a > 0 || b > 0.01) {
			t.Errorf("even stations get statics of %.3f samples and gains of %.3f nepers", a, b)
		}
	}
}

func TestADelayKeepsMutes(t *testing.T) {
	trace := hyperbolas([]gather.Position{{}}, unaltered).Data
	clear(trace[:35])
	clear(trace[104:])
	Delay(trace, 2.3)
	want := hyperbolas([]gather.Position{{}}, func(int) (float64, float64) { return 2.3, 1 }).Data
	if gather.Energy(trace[:37])+gather.Energy(trace[106:]) != 0 || math.Abs(float64(trace[42]-want[42])) > 0.02 {
		t.Errorf("the delayed trace is %.3f", trace)
	}
}
