package pinnslope

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// coherence says how closely events keep to one slope, at every sample. The
// penalty of the package's comment makes a frequency w, along the events, a
// second-order autoregression that decays at the rates a = spread w and b = 1 / length.
type coherence struct {
	spread *gather.Gather // of the slopes of single events, in samples per unit of distance
	length *gather.Gather // over which the residual keeps its value
}

// decay is a pair of rates a < b, per unit of distance.
type decay struct{ a, b float64 }

// correlation is that of the autoregression, at a distance h.
func (d decay) correlation(h float64) float64 {
	return (d.b*math.Exp(-d.a*h) - d.a*math.Exp(-d.b*h)) / (d.b - d.a)
}

// trialDecays run from events that outlast any gather to those that end within
// one spacing, and from smooth ones to rough.
func trialDecays(spacing float64) (trials []decay) {
	for a := 0.003; a < 5; a *= 2.5 {
		for _, ratio := range []float64{1.1, 4, 16, 64} {
			trials = append(trials, decay{a / spacing, ratio * a / spacing})
		}
	}
	return trials
}

// coherenceEstimator serves one trace.
type coherenceEstimator struct {
	*dataset
	follower *moveout.Follower
	recorded *spatial.Index
	trials   []decay
	period   float64 // dominant, in samples
}

// estimateCoherence weighs the trial decays by their likelihood, on the recorded
// traces around each sample.
func (s *dataset) estimateCoherence(field moveout.Field, threads int) coherence {
	recorded := s.layout.Index(s.mask.RecordedTraces())
	var traces [][]float32
	for _, ix := range recorded.Traces {
		traces = append(traces, s.data.Trace(ix))
	}
	trials, period := trialDecays(recorded.Spacing), signal.DominantPeriod(traces)
	c := coherence{gather.New(s.data.Samples, s.data.Traces), gather.New(s.data.Samples, s.data.Traces)}
	parallel.For(threads, s.data.Traces, func(_, ix int) {
		e := coherenceEstimator{s, field.Follower(), recorded, trials, period}
		e.estimate(c.spread.Trace(ix), c.length.Trace(ix), ix)
	})
	return c
}

// aligned returns the recorded traces around ix, read along its events. A sample
// that any of them lacks is zero on all.
func (e *coherenceEstimator) aligned(ix int) (traces []int, aligned *gather.Gather) {
	const neighbours = 10
	around := e.recorded.Around(ix, neighbours/(2*e.layout.Axes))
	if e.mask.Recorded(ix) {
		around = append(around, spatial.Neighbour{Trace: ix, Side: -1})
	}
	slices.SortStableFunc(around, func(a, b spatial.Neighbour) int { return a.Side - b.Side })
	aligned = gather.New(e.data.Samples, len(around))
	times, lacking, from := make([]float32, aligned.Samples), make([]bool, aligned.Samples), ix
	for i, one := range around {
		if i == 0 || one.Side != around[i-1].Side || e.layout.Axes > 1 {
			moveout.Ramp(times)
			from = ix
		}
		e.follower.Follow(times, from, one.Trace)
		from, traces = one.Trace, append(traces, one.Trace)
		signal.SincRead(aligned.Trace(i), e.data.Trace(from), times)
		for it, t := range times {
			lacking[it] = lacking[it] || !(t > -0.5 && t < float32(len(times))-0.5 && e.mask.Known(int(t+0.5), from))
		}
	}
	for i := range aligned.Data {
		if lacking[i%aligned.Samples] {
			aligned.Data[i] = 0
		}
	}
	if peak := aligned.Peak(); peak > 0 {
		aligned.Scale(1 / peak)
	}
	return traces, aligned
}

// estimate leaves zeros, and so the plain plane-wave equation, where it has no data.
func (e *coherenceEstimator) estimate(spread, length []float32, ix int) {
	const hopPeriods = 2
	traces, aligned := e.aligned(ix)
	if len(traces) < 3 || aligned.Peak() == 0 {
		return
	}
	hop := int(math.Ceil(hopPeriods * e.period))
	products := windowProducts(aligned, hop)
	costs := mat.NewDense(products.Traces, len(e.trials), nil)
	for k, trial := range e.trials {
		costs.SetCol(k, e.negativeLogLikelihoods(trial, traces, products))
	}
	spreads, lengths := make([]float32, products.Traces), make([]float32, products.Traces)
	for w := range spreads {
		var total, logA, logB float64
		least := floats.Min(costs.RawRowView(w))
		for k, cost := range costs.RawRowView(w) {
			weight := math.Exp(least - cost)
			total, logA, logB = total+weight, logA+weight*math.Log(e.trials[k].a), logB+weight*math.Log(e.trials[k].b)
		}
		spreads[w], lengths[w] = float32(math.Exp(logA/total)*e.period/(2*math.Pi)), float32(math.Exp(-logB/total))
	}
	for it := range spread {
		w := (float32(it)+0.5)/float32(hop) - 0.5
		spread[it], length[it] = moveout.LinearAt(spreads, w), moveout.LinearAt(lengths, w)
	}
}

// negativeLogLikelihoods returns n log trace(C^-1 R) + log det C for each window's
// products R of n traces: the Gaussian's, at the variance that suits the window.
func (e *coherenceEstimator) negativeLogLikelihoods(trial decay, traces []int, products *gather.Gather) []float64 {
	const (
		nugget      = 0.005 // variance that no neighbour predicts, which also keeps C definite
		independent = 3     // complex values of a trace in a window
		pooled      = 0.02  // weight of the whole trace in each window, which decides silent ones
	)
	n := len(traces)
	covariance, inverse, costs := mat.NewSymDense(n, nil), make([]float32, n*n), make([]float64, products.Traces)
	for i, a := range traces {
		for j, b := range traces[:i] {
			covariance.SetSym(i, j, trial.correlation(e.layout.Between(a, b)))
		}
		covariance.SetSym(i, i, 1+nugget)
	}
	var factor mat.Cholesky
	if !factor.Factorize(covariance) || factor.InverseTo(covariance) != nil {
		floats.AddConst(math.MaxFloat32, costs)
		return costs
	}
	for i := range inverse {
		inverse[i] = float32(covariance.At(i/n, i%n))
	}
	for w := range costs {
		costs[w] = max(0, float64(simd.Dot(inverse, products.Trace(w))))
	}
	floor, logDet := pooled*floats.Sum(costs)/float64(len(costs)), factor.LogDet()
	for w, quadratic := range costs {
		costs[w] = independent * (float64(n)*math.Log(quadratic+floor) + logDet)
	}
	return costs
}

// windowProducts returns the products of every two traces of g, summed in
// overlapping windows: a trace for each hop, with half of those on each side.
func windowProducts(g *gather.Gather, hop int) *gather.Gather {
	n, windows := g.Traces, (g.Samples+hop-1)/hop
	products, own := gather.New(n*n, windows), make([]float32, n*n)
	for w := range windows {
		start, end := w*hop, min((w+1)*hop, g.Samples)
		for i := range n {
			for j := range i + 1 {
				own[i*n+j] = simd.Dot(g.Trace(i)[start:end], g.Trace(j)[start:end])
				own[j*n+i] = own[i*n+j]
			}
		}
		for to := max(w-1, 0); to < min(w+2, windows); to++ {
			simd.Axpy(products.Trace(to), 1/float32(1+(to-w)*(to-w)), own)
		}
	}
	return products
}
