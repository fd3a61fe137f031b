package prestack

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Terms are one surface-consistent quantity: a part for each source, and one for each receiver.
type Terms struct {
	own [2][]float64 // by end and trace
	// guessed is what other stations suggest. It is all that is known of one that was not recorded.
	guessed [2][]float64
	offsets []float64
}

// Of returns the sum of a trace's two parts.
func (t Terms) Of(trace int) float64 { return t.share(trace) * (t.own[0][trace] + t.own[1][trace]) }

// share is how far a trace obeys its stations. One on top of the source does not, as its waves have not
// passed through the ground below them.
func (t Terms) share(trace int) float64 { return min(t.offsets[trace]/sourceSize, 1) }

// Unforeseen returns the part of that which is unknown when a validation trace is left out.
func (t Terms) Unforeseen(g *Gaps, trace int) (sum float64) {
	for end := range t.own {
		if g.leavesOut(trace, end) {
			sum += t.own[end][trace] - t.guessed[end][trace]
		}
	}
	return t.share(trace) * sum
}

// The terms are found in so many passes. Each takes only a share of its step, since the neighbours take theirs too.
const passes, relaxation = 2, 0.7

// shareStation reports whether two traces have the same source or the same receiver.
func (s *Survey) shareStation(a, b int) bool {
	return s.stations[0][a] == s.stations[0][b] || s.stations[1][a] == s.stations[1][b]
}

// A measure is a value of a trace against its neighbours from other stations, and its weight.
type measure struct {
	trace         int
	value, weight float64
}

// Gains returns those of the stations, in nepers. The traces have lost the fall of their amplitude with offset.
func (s *Survey) Gains(traces *gather.Gather, threads int) Terms {
	const compared = 6
	levels, measures := make([]float64, len(s.at)), make([]measure, len(s.recorded))
	for _, ix := range s.recorded {
		levels[ix] = math.Log(gather.Energy(traces.Trace(ix))+silence) / 2
	}
	terms := s.noTerms()
	for range passes {
		parallel.For(threads, len(measures), func(_, i int) {
			ix := s.recorded[i]
			others := s.nearest(search{ix, s.at[ix], 2 * usualWeight, compared, func(other int) bool { return s.shareStation(ix, other) }})
			measures[i] = measure{ix, 0, min(float64(len(others)), 1)}
			for _, one := range others {
				measures[i].value += (levels[ix] - terms.Of(ix) - levels[one.trace] + terms.Of(one.trace)) / float64(len(others))
			}
		})
		terms = s.improved(terms, measures)
	}
	return terms
}

// Statics returns the delays of the stations, in samples. It spends the data. Each trace is
// compared with its prediction from other stations, which leaves out what the layers' dips explain.
func (m *Moveout) Statics(data krige.Data, env task.Env) Terms {
	const (
		tracesForStation = 24   // that are compared, on average
		negligible       = 0.01 // periods
	)
	terms, most := m.noTerms(), max(len(m.stationIndex(0).Traces), len(m.stationIndex(1).Traces))
	if min(len(m.stationIndex(0).Traces), len(m.stationIndex(1).Traces)) < fewestStations {
		return terms
	}
	data.Targets, data.Validation, data.Together = nil, spatial.Spread(slices.Sorted(slices.Values(m.recorded)), tracesForStation*most), m.shareStation
	recorded := data.Traces.Clone()
	for pass := range passes {
		errors, measures := m.Krige(data, env).LeftOut, make([]measure, len(data.Validation))
		parallel.For(env.Workers(), len(measures), func(_, i int) {
			ix, pilot := data.Validation[i], errors.Trace(i)
			simd.Sub(pilot, data.Traces.Trace(ix), pilot)
			delay, fit := delayOf(data.Traces.Trace(ix), pilot, m.period)
			measures[i] = measure{ix, delay, math.Pow(max(fit, 0), 4)}
		})
		before, change := terms, 0.0
		terms = m.improved(terms, measures)
		for _, ix := range m.recorded {
			change += math.Pow(terms.Of(ix)-before.Of(ix), 2) / float64(len(m.recorded))
		}
		env.Logf("statics change by %.3f periods", math.Sqrt(change)/m.period)
		if pass == 0 && math.Sqrt(change) < negligible*m.period {
			return before
		}
		parallel.For(env.Workers(), len(m.recorded), func(_, i int) {
			ix := m.recorded[i]
			copy(data.Traces.Trace(ix), recorded.Trace(ix))
			Delay(data.Traces.Trace(ix), -terms.Of(ix))
		})
	}
	return terms
}

// delayOf returns by how many samples a trace is later than a pilot, and their correlation then.
func delayOf(trace, pilot []float32, period float64) (delay, fit float64) {
	const reach = 5 // lags on each side, which is under half a period
	scores, scratch := gather.New(1, 2*reach+1), make([]float32, len(trace))
	for lag := range scores.Data {
		signal.SincShift(scratch, trace, float64(lag-reach)*period/lagsInPeriod)
		scores.Data[lag] = simd.Dot(scratch, pilot)
	}
	lag, peak := peakOf(scores, 0, reach)
	return (lag - reach) * period / lagsInPeriod, float64(peak) / math.Sqrt(gather.Energy(trace)*gather.Energy(pilot)+silence)
}

func (s *Survey) noTerms() Terms {
	zeros := make([]float64, len(s.at))
	return Terms{[2][]float64{zeros, zeros}, [2][]float64{zeros, zeros}, s.Offset}
}

// improved adds to some terms the part of the measures that their stations explain.
func (s *Survey) improved(t Terms, measures []measure) Terms {
	const rounds = 3
	var means [2][]float64 // by station
	for round := range 2 * rounds {
		end, rest := round%2, slices.Clone(measures)
		for i := 0; i < len(rest) && round > 0; i++ {
			rest[i].value -= means[1-end][s.stations[1-end][rest[i].trace]]
		}
		means[end] = s.stationMeans(rest, end)
	}
	for end, steps := range means {
		terms := make([]float64, len(steps))
		for ix, station := range s.stations[end] {
			terms[station] = t.own[end][ix] + relaxation*steps[station]
		}
		t.own[end], t.guessed[end] = s.spreadTerms(terms, end)
	}
	return t
}

// Stations have terms only if there are so many with so many traces each.
const fewestStations, fewestTraces = 4, 4

// stationMeans returns each station's mean, shrunk by the share of such means that is not chance.
func (s *Survey) stationMeans(measures []measure, end int) []float64 {
	const normalMedian = 0.455 // of the square of a unit Gaussian
	count := slices.Max(s.stations[end]) + 1
	means, totals, squares := make([]float64, count), make([]float64, count), make([]float64, count)
	for _, m := range measures {
		station := s.stations[end][m.trace]
		means[station], totals[station], squares[station] = means[station]+m.weight*m.value, totals[station]+m.weight, squares[station]+m.weight*m.weight
	}
	traces := make([]float64, count) // that would be as good at equal weights
	var between, counts, within []float64
	for station, total := range totals {
		means[station], traces[station] = means[station]/(total+silence), total*total/(squares[station]+silence)
		if traces[station] >= fewestTraces {
			between, counts = append(between, means[station]*means[station]), append(counts, traces[station])
		}
	}
	if len(between) < fewestStations {
		return make([]float64, count)
	}
	for _, m := range measures {
		if station := s.stations[end][m.trace]; traces[station] >= fewestTraces && m.weight > 0 {
			within = append(within, (m.value-means[station])*(m.value-means[station]))
		}
	}
	noise := robust.Median(within) / normalMedian
	variance := max(0, robust.Median(between)/normalMedian-noise/robust.Median(counts))
	for station := range means {
		means[station] *= variance * traces[station] / (variance*traces[station] + noise + silence)
	}
	return means
}

// spreadTerms returns a term for every trace, and what the nearest other recorded stations suggest for it.
func (s *Survey) spreadTerms(terms []float64, end int) (own, guessed []float64) {
	index := s.stationIndex(end)
	guesses, recorded := map[int]float64{}, map[int]bool{}
	var products, squares float64
	for _, ix := range index.Traces {
		recorded[s.stations[end][ix]] = true
	}
	for ix, station := range s.stations[end] {
		if _, done := guesses[station]; done {
			continue
		}
		near := slices.DeleteFunc(index.Nearest(index.At[ix], 3), func(one spatial.Neighbour) bool { return s.stations[end][one.Trace] == station })
		var sum, total float64
		for _, one := range near[:min(len(near), 2)] {
			sum, total = sum+index.Weight(one)*terms[s.stations[end][one.Trace]], total+index.Weight(one)
		}
		guesses[station] = sum / (total + silence)
		if recorded[station] {
			products, squares = products+guesses[station]*terms[station], squares+terms[station]*terms[station]
		}
	}
	// Terms that are measured against their neighbours correlate with those by -1/2 if they are independent.
	share := min(max(1+2*products/(squares+silence), 0), 1)
	own, guessed = make([]float64, len(s.at)), make([]float64, len(s.at))
	for ix, station := range s.stations[end] {
		own[ix], guessed[ix] = terms[station], share*guesses[station]
		if !recorded[station] {
			own[ix] = guessed[ix]
		}
	}
	return own, guessed
}

// Delay moves a trace later by some samples, in place. A mute at either end stays zero.
func Delay(trace []float32, samples float64) {
	first, last := slices.IndexFunc(trace, func(v float32) bool { return v != 0 }), len(trace)-1
	if first < 0 || samples == 0 {
		return
	}
	for trace[last] == 0 {
		last--
	}
	// Holding the end values keeps the filter from ringing where the record is cut off.
	margin := int(math.Abs(samples)) + 8
	held := slices.Concat(slices.Repeat(trace[:1], margin), trace, slices.Repeat(trace[len(trace)-1:], margin))
	signal.SincShift(trace, held, float64(margin)-samples)
	if whole := int(math.Round(samples)); first > 0 {
		clear(trace[:min(max(first+whole, 0), len(trace))])
	}
	if whole := int(math.Round(samples)); last < len(trace)-1 {
		clear(trace[min(max(last+1+whole, 0), len(trace)):])
	}
}
