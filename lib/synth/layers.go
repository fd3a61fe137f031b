package synth

import (
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
)

// layers is a random reflectivity convolved with a wavelet, as a function of
// continuous time.
type layers struct {
	pulse          wavelet
	start, spacing float64
	times          []float64 // one reflector in each interval of that spacing
	strengths      []float32
}

func newLayers(pulse wavelet, from, to float64, random *rand.Rand) layers {
	l := layers{pulse: pulse, start: from - pulse.reach(), spacing: 0.5 / pulse.frequency}
	for top := l.start; top < to+pulse.reach(); top += l.spacing {
		l.times = append(l.times, top+l.spacing*random.Float64())
		l.strengths = append(l.strengths, float32(random.NormFloat64()))
	}
	return l
}

func (l layers) at(time float64) (sum float32) {
	first := max(0, int((time-l.pulse.reach()-l.start)/l.spacing))
	for k := first; k < len(l.times) && l.times[k] < time+l.pulse.reach(); k++ {
		sum += l.strengths[k] * l.pulse.at(time-l.times[k])
	}
	return sum
}

// planes sums one plane wave for each slope. The first is the strongest.
func planes(o Options, random *rand.Rand) (data, slope *gather.Gather) {
	slopes := o.Slopes
	if len(slopes) == 0 {
		slopes = []float64{o.MaxSlope}
	}
	data, slope = gather.New(o.Samples, o.Traces), gather.New(o.Samples, o.Traces)
	for k, p := range slopes {
		shift := p * float64(o.Traces)
		earth := newLayers(ricker(o.Frequency), min(0, -shift), float64(o.Samples)+max(0, -shift), random)
		gain := float32(math.Pow(0.8, float64(k)))
		for i := range data.Data {
			data.Data[i] += gain * earth.at(float64(i%o.Samples)-p*float64(i/o.Samples))
			slope.Data[i] = float32(slopes[0])
		}
	}
	return data, slope
}

// undulation is a sum of sinusoids along the traces.
type undulation []struct{ height, wavenumber, phase float64 }

// newUndulation draws three sinusoids, the longest of about the given length,
// whose slopes add up to at most steepest.
func newUndulation(length, steepest float64, random *rand.Rand) undulation {
	u := make(undulation, 3)
	for k, share := range [...]float64{0.6, 0.28, 0.12} {
		u[k].wavenumber = 2 * math.Pi * float64(k+1) * uniform(random, 0.85, 1.15) / length
		u[k].height = share * steepest / u[k].wavenumber
		u[k].phase = uniform(random, 0, 2*math.Pi)
	}
	return u
}

func (u undulation) at(x float64) (height, slope float64) {
	for _, wave := range u {
		sin, cos := math.Sincos(wave.wavenumber*x + wave.phase)
		height += wave.height * sin
		slope += wave.height * wave.wavenumber * cos
	}
	return height, slope
}

// fault lowers everything to the right of a slanted line.
type fault struct{ trace, lean, throw float64 } // lean in traces per sample

func newFault(o Options, frequency float64, random *rand.Rand) fault {
	lean := sign(random) * uniform(random, 0.15, 0.35) * float64(o.Traces) / float64(o.Samples)
	trace := uniform(random, 0.35, 0.65)*float64(o.Traces) - lean*float64(o.Samples)/2
	return fault{trace, lean, sign(random) * uniform(random, 0.5, 1.3) / frequency}
}

func (f fault) shift(time, x float64) float64 {
	if x > f.trace+f.lean*time {
		return f.throw
	}
	return 0
}

// section reads flat layers at the age t - growth(t) fold(x) - throw, so that
// the slope, -age_x / age_t, is exact away from the fault.
func section(o Options, random *rand.Rand) (data, slope *gather.Gather) {
	const topGrowth = 0.4 // folds grow from this share at the top to full at the bottom
	samples := float64(o.Samples)
	// Folds no longer than this stay low enough to stretch the wavelet by under a fifth.
	length := min(0.9*float64(o.Traces), 2*samples/o.MaxSlope)
	fold := newUndulation(length, o.MaxSlope, random)
	cut := newFault(o, o.Frequency, random)
	margin := samples/2 + math.Abs(cut.throw)
	earth := newLayers(ricker(o.Frequency), -margin, samples+margin, random)
	data, slope = gather.New(o.Samples, o.Traces), gather.New(o.Samples, o.Traces)
	rate := (1 - topGrowth) / samples
	for ix := range o.Traces {
		height, dip := fold.at(float64(ix))
		for it := range o.Samples {
			time := float64(it)
			growth := topGrowth + rate*time
			data.Trace(ix)[it] = earth.at(time - growth*height - cut.shift(time, float64(ix)))
			slope.Trace(ix)[it] = float32(growth * dip / (1 - rate*height))
		}
	}
	return data, slope
}
