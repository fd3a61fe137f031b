package gradinterp

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

const (
	// The share of each frequency's own spectrum in the pooled one is
	// firstShare/(f+1), and never less than leastShare.
	firstShare, leastShare = 2, 0.05
	// Estimated spectra are too sharp: they are smoothed over this radius, raised
	// to this power, and given a floor of this share of their mean.
	smoothing, flattening, floorShare = 3, 0.9, 1e-4
)

// reweigh sets the weights from a solution, so that the next one puts energy
// where this one found most. An event's wavenumbers grow in proportion to
// frequency and those of its aliases do not, so each frequency inherits the
// stretched spectrum of those below it, which are less aliased. That spectrum
// reaches to twice Nyquist, since steep events alias on the complete grid too.
func reweigh(bins, receivers int, weights, coefficients []float32) {
	count := len(weights) / (2 * bins)
	sources := count / receivers
	own, folded := gather.New(receivers, sources), make([]float32, count)
	beyondReceivers, beyondSources := receivers/2, sources/2
	pooled := gather.New(receivers+2*beyondReceivers, sources+2*beyondSources)
	alias := make([]int, len(pooled.Data)) // where each pooled wavenumber lands in own
	for i := range alias {
		alias[i] = (i/pooled.Samples+sources-beyondSources)%sources*receivers + (i%pooled.Samples+receivers-beyondReceivers)%receivers
	}
	fold := func() {
		clear(folded)
		for i, power := range pooled.Data {
			folded[alias[i]] += power
		}
	}
	floor := float32(floorShare / float64(count))
	for f := range bins {
		for k := range own.Data {
			re, im := coefficients[2*k*bins+f], coefficients[(2*k+1)*bins+f]
			own.Data[k] = re*re + im*im
		}
		signal.Triangle(own, smoothing, smoothing)
		normalise(own.Data)
		if f > 2 {
			pooled = stretch(pooled, float64(f)/float64(f-1))
		}
		for ix := range sources {
			inner := pooled.Trace(beyondSources + ix)[beyondReceivers:][:receivers]
			for i := range inner {
				inner[i] += floor
			}
		}
		fold()
		share := min(max(firstShare/float32(f+1), leastShare), 1)
		for i, k := range alias {
			pooled.Data[i] *= 1 - share + share*max(own.Data[k], 0)/folded[k]
		}
		fold()
		for k, power := range folded {
			folded[k] = float32(math.Pow(float64(power), flattening))
		}
		normalise(folded)
		for k, power := range folded {
			weight := float32(math.Sqrt(float64(power + floor)))
			weights[2*k*bins+f], weights[(2*k+1)*bins+f] = weight, weight
		}
	}
}

// stretch magnifies a spectrum about its centre, which is wavenumber zero, and
// scales it to a sum of one.
func stretch(spectrum *gather.Gather, factor float64) *gather.Gather {
	locate := func(i, n int) (low, high int, share float32) {
		centre := float64(n-1) / 2
		at := centre + (float64(i)-centre)/factor
		return int(at), min(int(at)+1, n-1), float32(at - math.Floor(at))
	}
	out := gather.New(spectrum.Samples, spectrum.Traces)
	for ix := range out.Traces {
		left, right, across := locate(ix, out.Traces)
		for i := range out.Samples {
			low, high, down := locate(i, out.Samples)
			read := func(trace int) float32 { return (1-down)*spectrum.At(low, trace) + down*spectrum.At(high, trace) }
			out.Trace(ix)[i] = max((1-across)*read(left)+across*read(right), 0)
		}
	}
	normalise(out.Data)
	return out
}

func normalise(powers []float32) { simd.Scale(powers, 1/(simd.Sum(powers)+1e-20), powers) }
