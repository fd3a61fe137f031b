package neuraldip

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// balanced returns u without its traces' means and with a smooth gain that brings
// it near unit power everywhere, so that weak events count too.
func balanced(u *gather.Gather) *gather.Gather {
	const (
		radius1, radius2 = 48, 32 // of the gain's window
		floor            = 1e-3   // of the mean power; weaker parts stay weak
	)
	out := u.Clone()
	if peak := out.Peak(); peak > 0 {
		out.Scale(1 / peak)
	}
	for ix := range out.Traces {
		trace := out.Trace(ix)
		mean := simd.Sum(trace) / float32(len(trace))
		for it := range trace {
			trace[it] -= mean
		}
	}
	const rounding = 1e-10 // the power that a constant leaves
	mean := gather.Energy(out.Data) / float64(len(out.Data))
	if mean < rounding {
		return gather.New(u.Samples, u.Traces)
	}
	power := out.Clone()
	simd.Mul(power.Data, out.Data, out.Data)
	signal.Triangle(power, radius1, radius2)
	for i, local := range power.Data {
		out.Data[i] /= float32(math.Sqrt(float64(local) + floor*mean))
	}
	return out
}

// withoutWhiteNoise applies the Wiener filter, along time, for the level that the
// quietest part of the spectrum has.
func withoutWhiteNoise(u *gather.Gather) *gather.Gather {
	const parts = 16 // of the band, over which power is averaged
	spectrum := signal.Welch(u, nil)
	power := gather.New(len(spectrum), 1)
	for bin, v := range spectrum {
		power.Data[bin] = float32(v)
	}
	signal.Triangle(power, len(spectrum)/parts, 1)
	noise, strongest := power.Peak(), power.Peak()
	for _, v := range power.Data[len(spectrum)/parts:] {
		noise = min(noise, float64(v))
	}
	out := u.Clone()
	if noise < strongest {
		signal.Filter(out, func(f float64) float64 {
			return max(0, 1-noise/max(float64(power.Data[int(math.Round(2*f*float64(len(spectrum)-1)))]), noise, math.SmallestNonzeroFloat32))
		})
	}
	return out
}

// lowBand keeps the lowest frequencies, at which even steep events are less than
// half a period apart on neighbouring traces.
func lowBand(u *gather.Gather) *gather.Gather {
	const share, order = 0.1, 3
	out := u.Clone()
	signal.LowPass(out, max(signal.Welch(u, nil).Quantile(share), 1/float64(u.Samples)), order)
	return out
}

// oversampling is enough for straight lines between samples to be accurate.
const oversampling = 8

// wavefield can be read at any time. It is scaled so that u_t has unit power,
// which puts a residual in samples per trace.
type wavefield struct {
	coarse *gather.Gather
	fine   *gather.Gather
}

func newWavefield(u *gather.Gather) wavefield {
	w := wavefield{u.Clone(), gather.New((u.Samples-1)*oversampling+2, u.Traces)}
	times := make([]float32, w.fine.Samples)
	for i := range times {
		times[i] = float32(i) / oversampling
	}
	var power float64
	for ix := range u.Traces {
		trace := w.fine.Trace(ix)
		signal.SincRead(trace, u.Trace(ix), times)
		for i, v := range trace[1:] {
			power += float64(v-trace[i]) * float64(v-trace[i])
		}
	}
	if power > 0 {
		scale := math.Sqrt(float64(len(w.fine.Data))/power) / oversampling
		w.coarse.Scale(scale)
		w.fine.Scale(scale)
	}
	return w
}

// read returns an oversampled trace's value and derivative at a time inside it.
func read(trace []float32, t float32) (value, derivative float32) {
	t *= oversampling
	i := int(t)
	step := trace[i+1] - trace[i]
	return trace[i] + (t-float32(i))*step, oversampling * step
}
