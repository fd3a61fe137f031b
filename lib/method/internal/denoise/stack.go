package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// A member is an estimate of the signal.
type member struct {
	name string
	pair
}

// bands returns the bins of the octave around the dominant frequency, of all below, of the next octave, and of the rest.
func (d *denoiser) bands() (bands []gather.Span) {
	start := 0
	for _, edge := range []float64{1 / math.Sqrt2, math.Sqrt2, 2 * math.Sqrt2, math.Inf(1)} {
		if end := int(min(edge/d.Period*float64(d.time.length)+0.5, float64(d.time.bins))); end > start {
			bands, start = append(bands, gather.Span{Start: start, End: end}), end
		}
	}
	return bands
}

// riskProducts returns, for each window and band of some traces, the lower triangle of the matrix G.
// Each window counts by the inverse of its noise.
func (d *denoiser) riskProducts(members []member, traces []int) *gather.Gather {
	time, bands := d.time.serial(), d.bands()
	sums, covariances := gather.New(time.cells(), simd.Triangle(len(members))), gather.New(time.cells(), len(members))
	rows, weights := gather.New(time.samples, 2*len(members)+1), make([]float32, time.cells())
	for _, ix := range traces {
		recorded := d.Recorded.Trace(ix)
		if simd.Sum(recorded) == 0 {
			continue
		}
		for j, m := range members {
			simd.Sub(rows.Trace(2*j), d.data[0].Trace(ix), m.pair[0].Trace(ix))
			simd.Sub(rows.Trace(2*j+1), m.pair[1].Trace(ix), m.pair[0].Trace(ix))
		}
		copy(rows.Trace(rows.Traces-1), d.probe.Trace(ix))
		for row := range slices.Chunk(rows.Data, time.samples) {
			simd.Mul(row, row, recorded)
		}
		for window := range time.windows {
			row := time.table(weights).Trace(window)
			clear(row)
			simd.Offset(row, float32(1/math.Sqrt(float64(simd.Sum(time.table(d.level.Trace(ix)).Trace(window))))), row)
		}
		spectra := time.analyse(rows)
		for row := range spectra.Traces {
			scaleCells(spectra.Trace(row), weights)
		}
		for j := range members {
			addProducts(covariances.Trace(j), spectra.Trace(2*j+1), spectra.Trace(rows.Traces-1))
			for k := range j + 1 {
				addProducts(sums.Trace(simd.Triangle(j)+k), spectra.Trace(2*j), spectra.Trace(2*k))
			}
		}
	}
	products := gather.New(sums.Traces*len(bands), time.windows)
	for j := range members {
		for k := range j + 1 {
			cells := sums.Trace(simd.Triangle(j) + k)
			simd.Axpy(cells, 1/probeSize, covariances.Trace(j))
			simd.Axpy(cells, 1/probeSize, covariances.Trace(k))
			for window := range time.windows {
				for b, band := range bands {
					products.Trace(window)[b*sums.Traces+simd.Triangle(j)+k] = simd.Sum(cells[window*time.bins:][band.Start:band.End])
				}
			}
		}
	}
	signal.Triangle(products, 0, 3)
	return products
}

// stack returns the weighted sum of the members that has the least estimated risk.
func (d *denoiser) stack(members []member) pair {
	time, bands, regions := d.time, d.bands(), d.regions.list
	size := simd.Triangle(len(members))
	local, whole := make([]*gather.Gather, len(regions)), make([]float32, size*len(bands))
	parallel.For(d.threads, len(regions), func(_, i int) { local[i] = d.riskProducts(members, regions[i].core) })
	for _, products := range local {
		for window := range time.windows {
			simd.Axpy(whole, 1/float32(len(local)*time.windows), products.Trace(window))
		}
	}
	start := gather.New(len(members), len(bands))
	for b := range bands {
		start.Trace(b)[0] = 1
		leastOnSimplex(start.Trace(b), whole[b*size:][:size])
	}
	for j, m := range members {
		byBand := make([]float32, len(bands))
		for b := range bands {
			byBand[b] = start.At(j, b)
		}
		d.env.Logf("%s: weights %.2f from the lowest band up", m.name, byBand)
	}
	weights := gather.New(time.windows*len(start.Data), len(regions))
	parallel.For(d.threads, len(regions), func(_, i int) {
		for window := range time.windows {
			products, own := local[i].Trace(window), weights.Trace(i)[window*len(start.Data):][:len(start.Data)]
			simd.Axpy(products, stackPrior, whole)
			copy(own, start.Data)
			for b := range bands {
				leastOnSimplex(own[b*len(members):][:len(members)], products[b*size:][:size])
			}
		}
	})
	return d.combine(members, d.regions.spread(weights))
}

// combine takes each trace's weights by window, band and member.
func (d *denoiser) combine(members []member, weights *gather.Gather) pair {
	time, bands := d.time.serial(), d.bands()
	out := pair{gather.New(time.samples, weights.Traces), gather.New(time.samples, weights.Traces)}
	parallel.For(d.threads, weights.Traces, func(_, ix int) {
		rows, sums, gains := gather.New(time.samples, 2), gather.New(2*time.cells(), 2), make([]float32, time.cells())
		for j, m := range members {
			for window := range time.windows {
				for b, band := range bands {
					for bin := band.Start; bin < band.End; bin++ {
						gains[window*time.bins+bin] = weights.Trace(ix)[(window*len(bands)+b)*len(members)+j]
					}
				}
			}
			// Departures from the data keep their rounding errors small.
			for side := range rows.Traces {
				simd.Sub(rows.Trace(side), m.pair[side].Trace(ix), d.data[side].Trace(ix))
			}
			spectra := time.analyse(rows)
			for part := 0; part < len(sums.Data); part += len(gains) {
				simd.MulAdd(sums.Data[part:][:len(gains)], gains, spectra.Data[part:][:len(gains)])
			}
		}
		rows = time.synthesise(sums)
		for side := range rows.Traces {
			simd.Add(out[side].Trace(ix), rows.Trace(side), d.data[side].Trace(ix))
		}
	})
	return out
}

// leastOnSimplex improves the weights w, none negative and of unit sum, that minimise w' G w, given G's lower
// triangle. Each step moves weight between the two members that differ most in their gradients. That
// ignores what all elements of G have in common, which here is nearly all.
func leastOnSimplex(weights, triangle []float32) {
	g := func(j, k int) float64 { return float64(triangle[simd.Triangle(max(j, k))+min(j, k)]) }
	gradient := make([]float64, len(weights))
	for j := range weights {
		for k, w := range weights {
			gradient[j] += g(j, k) * float64(w)
		}
	}
	for range 4 * len(weights) {
		from, to := -1, 0
		for j, v := range gradient {
			if weights[j] > 0 && (from < 0 || v > gradient[from]) {
				from = j
			}
			if v < gradient[to] {
				to = j
			}
		}
		step := min(float64(weights[from]), (gradient[from]-gradient[to])/max(g(from, from)+g(to, to)-2*g(from, to), silence))
		if !(step > 1e-3) {
			return
		}
		weights[from], weights[to] = weights[from]-float32(step), weights[to]+float32(step)
		for j := range gradient {
			gradient[j] += step * (g(j, to) - g(j, from))
		}
	}
}
