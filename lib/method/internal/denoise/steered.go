package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// A steered frame aligns the traces of each panel along the slopes, and fits them with
// orthogonal polynomials of their position. It needs no grid.
type steered struct {
	panels
	fits    []polynomialFit
	time    *shortTime // of the centres' time axis, which has a margin at each end
	cells   *shortTime // on which the noise is known
	margin  int
	threads int
}

type polynomialFit struct {
	paths map[int]moveout.Path
	// basis has a row for each polynomial: its value at each trace times that trace's taper, of unit norm.
	basis simd.Matrix
}

func newSteered(index *spatial.Index, slopes moveout.Field, time *shortTime) *steered {
	const overlap = 3
	s := &steered{panels: newPanels(index, panelSizes[index.Axes], overlap, time.threads), cells: time, margin: time.length / 2, threads: time.threads}
	s.time, s.fits = newShortTime(time.samples+2*s.margin, time.length, 1), make([]polynomialFit, len(s.list))
	parallel.For(s.threads, len(s.list), func(_, i int) {
		one := s.list[i]
		s.fits[i] = polynomialFit{
			slopes.Follower().Paths(one.centre, gather.Span{Start: -s.margin, End: time.samples + s.margin}, one.traces),
			one.polynomials(index.Layout),
		}
	})
	return s
}

// polynomials returns those of all whole degrees that stay within a share of the traces. Each is a
// coordinate times an earlier one, less its part along the others, which is stable at any degree.
func (p panel) polynomials(layout *spatial.Layout) simd.Matrix {
	const dependent = 1e-3 // of its norm, that is left of a polynomial which the others hold
	n, most := len(p.traces), polynomialShare/float64(layout.Axes)*float64(len(p.traces))
	var basis []float32
	type term struct{ row, lastAxis int }
	add := func(values []float32) bool {
		before := simd.Dot(values, values)
		for range 2 {
			for row := range slices.Chunk(basis, n) {
				simd.Axpy(values, -simd.Dot(values, row), row)
			}
		}
		left := simd.Dot(values, values)
		if left > dependent*dependent*before {
			simd.Scale(values, float32(1/math.Sqrt(float64(left))), values)
			basis = append(basis, values...)
		}
		return left > dependent*dependent*before
	}
	values := make([]float32, n)
	simd.Sqrt(values, p.weights)
	add(values)
	for degree := []term{{0, 0}}; len(degree) > 0 && float64(len(basis)/n+len(degree)) <= most; {
		var next []term
		for _, lower := range degree {
			for axis := lower.lastAxis; axis < layout.Axes; axis++ {
				for i, ix := range p.traces {
					values[i] = basis[lower.row*n+i] * float32(layout.At[ix][axis]-p.centre[axis])
				}
				if add(values) {
					next = append(next, term{len(basis)/n - 1, axis})
				}
			}
		}
		degree = next
	}
	return simd.RowMajor(len(basis)/n, n, basis)
}

// filter shrinks the polynomials' spectra. Without the noise's variance they are kept whole. The pilot may be nil.
func (s *steered) filter(data, pilot, variance *gather.Gather) *gather.Gather {
	out := gather.New(data.Samples, data.Traces)
	if variance != nil {
		variance = s.time.resample(s.means(variance), s.cells, s.margin)
	}
	for batch := range slices.Chunk(spatial.Ranks(len(s.list)), 4*s.threads) {
		results := make([]*gather.Gather, len(batch))
		parallel.For(s.threads, len(batch), func(_, i int) {
			terms := s.analyse(batch[i], data)
			if variance != nil {
				terms = s.shrink(batch[i], terms, pilot, variance.Trace(batch[i]))
			}
			results[i] = s.synthesise(batch[i], terms)
		})
		for i, result := range results {
			for j, ix := range s.list[batch[i]].traces {
				simd.Axpy(out.Trace(ix), float32(math.Sqrt(float64(s.list[batch[i]].weights[j])))/s.coverage[ix], result.Trace(j))
			}
		}
	}
	return out
}

// analyse returns a trace for each polynomial of a panel.
func (s *steered) analyse(number int, data *gather.Gather) *gather.Gather {
	one, fit, samples := s.list[number], s.fits[number], s.time.samples
	aligned, times := newMatrix(len(one.traces), samples), make([]float32, samples)
	for i, ix := range one.traces {
		fit.paths[ix].TraceTimes(times)
		signal.SincRead(aligned.Row(i), data.Trace(ix), times)
		simd.Scale(aligned.Row(i), float32(math.Sqrt(float64(one.weights[i]))), aligned.Row(i))
	}
	terms := gather.New(samples, fit.basis.Rows)
	simd.MatMul(simd.RowMajor(terms.Traces, samples, terms.Data), fit.basis, aligned, 1)
	return terms
}

// synthesise returns the polynomials' sum on each trace of a panel, times its taper.
func (s *steered) synthesise(number int, terms *gather.Gather) *gather.Gather {
	one, fit := s.list[number], s.fits[number]
	aligned := newMatrix(len(one.traces), terms.Samples)
	simd.MatMul(aligned, fit.basis.T(), simd.RowMajor(terms.Traces, terms.Samples, terms.Data), 1)
	out := gather.New(terms.Samples-2*s.margin, len(one.traces))
	times := make([]float32, out.Samples)
	for i, ix := range one.traces {
		signal.SincRead(out.Trace(i), aligned.Row(i), fit.paths[ix].CentreTimes(times))
	}
	return out
}

func (s *steered) shrink(number int, terms, pilot *gather.Gather, variance []float32) *gather.Gather {
	spectra, guide := s.time.analyse(terms), gather.New(0, terms.Traces)
	if pilot != nil {
		guide = s.time.analyse(s.analyse(number, pilot))
	}
	noise, work, squares := make([]float32, len(variance)), make([]float32, len(variance)), make([]float32, len(s.list[number].traces))
	for term := range terms.Traces {
		row := s.fits[number].basis.Row(term)
		simd.Mul(squares, row, row)
		simd.Scale(noise, simd.Dot(squares, s.list[number].weights), variance)
		shrink(spectra.Trace(term), guide.Trace(term), noise, work)
	}
	return s.time.synthesise(spectra)
}

// leftOver returns about the share of white noise that the polynomials leave.
func (s *steered) leftOver() float32 {
	var terms, traces int
	for i, fit := range s.fits {
		terms, traces = terms+fit.basis.Rows, traces+len(s.list[i].traces)
	}
	return max(1-float32(terms)/float32(traces), 0.5)
}
