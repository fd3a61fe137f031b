package acoustic

import (
	"math"
	"math/cmplx"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

const (
	// The wavelet peaks this many periods after the simulation starts.
	leadPeriods = 1.5
	// A Ricker wavelet's spectrum is 3 % of its peak at bandEdge times the peak
	// frequency, and under 1e-5 at bandEnd times.
	bandEdge, bandEnd = 2.5, 4
)

// clock converts between true time and the simulation's steps. Leapfrog
// stepping treats the frequency w exactly as the wave equation treats
// (2/dt) sin(w dt/2). Warping the wavelet's spectrum that way, and the records'
// back, removes the error of the time step, so it can be as long as is stable.
type clock struct {
	steps, samples int
	wavelet        []float32 // volume injected per second, at each half step
	// toSamples turns steps into output samples: [0] for pressure, which is
	// read at the end of each step, and [1] for velocity, read in its middle.
	toSamples [2][]float32
}

func newClock(survey Survey, step float64) *clock {
	lead, peak := leadPeriods/survey.Frequency, 2*math.Pi*survey.Frequency
	duration := float64(survey.Samples)*survey.Interval + 2*lead
	c := &clock{steps: int(math.Ceil(duration / step)), samples: survey.Samples}
	spacing := math.Pi / duration // half of what the duration needs, against wrap-around

	c.wavelet = make([]float32, c.steps)
	for w := spacing; w < bandEnd*peak; w += spacing {
		seen := 2 / step * math.Sin(w*step/2)
		amplitude := spacing / math.Pi * rickerSpectrum(seen, peak)
		for n := range min(c.steps, int(2*lead/step)) {
			c.wavelet[n] += float32(amplitude * math.Cos(w*(float64(n)+0.5)*step-seen*lead))
		}
	}

	count := int(min(bandEnd*peak, math.Pi/survey.Interval, 1.9/step) / spacing)
	synthesis := make([]float32, c.samples*2*count)
	for it := range c.samples {
		for k := range count {
			sin, cos := math.Sincos(float64(k+1) * spacing * (float64(it)*survey.Interval + lead))
			synthesis[it*2*count+2*k], synthesis[it*2*count+2*k+1] = float32(cos), float32(sin)
		}
	}
	analysis := make([]float32, 2*count*c.steps)
	for half := range 2 {
		for k := range count {
			w := 2 / step * math.Asin(float64(k+1)*spacing*step/2)
			turn, phase := cmplx.Rect(1, w*step), cmplx.Rect(step*spacing/math.Pi, w*step*(1-float64(half)/2))
			for n := range c.steps {
				fade := min(1, float64(c.steps-n)*step/lead) // the record ends smoothly, after the last sample
				fade *= fade * (3 - 2*fade)
				analysis[2*k*c.steps+n], analysis[(2*k+1)*c.steps+n] = float32(fade*real(phase)), float32(fade*imag(phase))
				phase *= turn
			}
		}
		c.toSamples[half] = make([]float32, c.samples*c.steps)
		simd.MatMul(simd.RowMajor(c.samples, c.steps, c.toSamples[half]),
			simd.RowMajor(c.samples, 2*count, synthesis), simd.RowMajor(2*count, c.steps, analysis), 1)
	}
	return c
}

// rickerSpectrum is the Fourier transform of the Ricker wavelet of height 1.
func rickerSpectrum(w, peak float64) float64 {
	ratio := w * w / (peak * peak)
	return 4 * math.SqrtPi / peak * ratio * math.Exp(-ratio)
}

// resample turns a record with one sample a step into the output's samples.
func (c *clock) resample(record *gather.Gather, half int) *gather.Gather {
	out := gather.New(c.samples, record.Traces)
	simd.MatMul(simd.RowMajor(out.Traces, c.samples, out.Data),
		simd.RowMajor(record.Traces, c.steps, record.Data), simd.RowMajor(c.samples, c.steps, c.toSamples[half]).T(), 1)
	return out
}
