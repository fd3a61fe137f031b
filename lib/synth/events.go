package synth

import (
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
)

// moveout gives an event's time and slope at a trace.
type moveout func(x float64) (time, slope float64)

func line(time, x0, slope float64) moveout {
	return func(x float64) (float64, float64) { return time + slope*(x-x0), slope }
}

// hyperbola has its apex at (time, x0), depth samples below its own time zero,
// and tends to the given slope.
func hyperbola(time, x0, depth, asymptote float64) moveout {
	return func(x float64) (float64, float64) {
		lateral := asymptote * (x - x0)
		travel := math.Hypot(depth, lateral)
		return time - depth + travel, asymptote * lateral / travel
	}
}

func constant(value float64) func(x float64) float64 { return func(float64) float64 { return value } }

// canvas sums events, and keeps the slope of the strongest at each sample.
type canvas struct {
	data, slope *gather.Gather
	strength    []float32 // log envelope of the strongest event
}

func newCanvas(o Options) *canvas {
	c := &canvas{data: gather.New(o.Samples, o.Traces), slope: gather.New(o.Samples, o.Traces)}
	c.strength = make([]float32, len(c.data.Data))
	for i := range c.strength {
		c.strength[i] = float32(math.Inf(-1))
	}
	return c
}

func (c *canvas) draw(w wavelet, curve moveout, amplitude func(x float64) float64) {
	samples, reach := float64(c.data.Samples), w.reach()
	for ix := range c.data.Traces {
		time, slope := curve(float64(ix))
		gain := amplitude(float64(ix))
		logGain := math.Log(math.Abs(gain))
		first, end := int(min(samples, max(0, time-reach))), int(min(samples, max(0, time+reach+1)))
		for it := first; it < end; it++ {
			i, lag := ix*c.data.Samples+it, float64(it)-time
			c.data.Data[i] += float32(gain) * w.at(lag)
			periods := lag * w.frequency
			// The envelope of a Ricker wavelet is close to exp(-4.5 periods^2).
			if strength := float32(logGain - 4.5*periods*periods); strength > c.strength[i] {
				c.strength[i], c.slope.Data[i] = strength, float32(slope)
			}
		}
	}
}

// finish carries slopes linearly through the samples that no event reaches.
func (c *canvas) finish() (data, slope *gather.Gather) {
	for ix := range c.slope.Traces {
		trace, last := c.slope.Trace(ix), -1
		for it, strength := range c.strength[ix*len(trace):][:len(trace)] {
			if math.IsInf(float64(strength), -1) {
				if last >= 0 {
					trace[it] = trace[last]
				}
				continue
			}
			for between := last + 1; between < it; between++ {
				trace[between] = trace[it]
				if last >= 0 {
					trace[between] += (trace[last] - trace[it]) * float32(it-between) / float32(it-last)
				}
			}
			last = it
		}
	}
	return c.data, c.slope
}

// lines spreads the events evenly down the middle trace. Unless given, their
// slopes alternate in sign and grow to the steepest.
func lines(o Options, random *rand.Rand) (data, slope *gather.Gather) {
	slopes := o.Slopes
	if len(slopes) == 0 {
		for k := range o.Events {
			slopes = append(slopes, o.MaxSlope*float64((1-k%2*2)*(k+1))/float64(o.Events))
		}
	}
	c, pulse := newCanvas(o), ricker(o.Frequency)
	for k, p := range slopes {
		time := float64(o.Samples) * (float64(k+1) + uniform(random, -0.2, 0.2)) / float64(len(slopes)+1)
		c.draw(pulse, line(time, float64(o.Traces-1)/2, p), constant(sign(random)*uniform(random, 0.6, 1)))
	}
	return c.finish()
}

// hyperbolas gives deeper reflections a higher velocity, slowly enough that
// they converge without crossing.
func hyperbolas(o Options, random *rand.Rand) (data, slope *gather.Gather) {
	c, pulse := newCanvas(o), ricker(o.Frequency)
	for k := range o.Events {
		depth := (float64(k+1) + uniform(random, -0.2, 0.2)) / float64(o.Events+1)
		time := depth * float64(o.Samples)
		c.draw(pulse, hyperbola(time, 0, time, o.MaxSlope/(1+0.15*depth)), constant(sign(random)*uniform(random, 0.6, 1)))
	}
	return c.finish()
}
