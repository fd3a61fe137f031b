package synth

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// A Prestack model's peak and RMS are measured on this grid around the origin,
// so that they do not depend on where it is recorded.
var prestackProbe = gather.Grid{5, 5, 5, 5}

const prestackProbeStep = 150 // m

// velocity is the stacking velocity in m/s at a two-way time in seconds.
func velocity(seconds float64) float64 { return 1800 + 700*seconds }

// prestack has reflectors whose time at midpoint m and offset h is given by
//
//	t^2 = t0(m)^2 + (|h|^2 + e (h.a)^2) / v^2,
//
// where t0 has dip and curvature, and e makes the moveout vary with the azimuth
// from a. A reflection's amplitude is A (1 + G (1 + b cos 2 phi) (1 - t0^2 / t^2)), with
// phi for that azimuth and b for RawEffects.Azimuthal. One point diffractor lies near the origin.
// Without coupling or statics, exchanging source and receiver leaves every trace as it is.
func prestack(o Options, random *rand.Rand) field {
	const (
		foldLength = 1500 // m
		bin        = 25   // m; the trace to which MaxSlope refers
	)
	length := float64(o.Samples) * o.Interval
	steepest := min(o.MaxSlope*o.Interval/bin, length/foldLength)
	upper, lower := newSurface(2, foldLength, steepest, random), newSurface(2, foldLength, steepest, random)
	var arrivals []arrival
	for k := range o.Events {
		depth := (float64(k+1) + uniform(random, -0.2, 0.2)) / float64(o.Events+1)
		v, ellipticity := velocity(depth*length), uniform(random, 0.03, 0.12)
		sin, cos := math.Sincos(uniform(random, 0, math.Pi))
		strength, gradient := sign(random)*uniform(random, 0.6, 1), uniform(random, -0.5, 0.3)
		arrivals = append(arrivals, func(at gather.Position) (float64, float64) {
			top, _ := upper.at(at)
			base, _ := lower.at(at)
			t0, along := depth*length+top+depth*(base-top), cos*at[2]+sin*at[3]
			moveout := (at[2]*at[2] + at[3]*at[3] + ellipticity*along*along) / (v * v)
			squared := t0*t0 + moveout
			amplitude := strength * (1 + gradient*moveout/squared)
			if offset := at[2]*at[2] + at[3]*at[3]; offset > 0 {
				amplitude += strength * gradient * moveout / squared * o.Azimuthal * (2*along*along/offset - 1)
			}
			if o.Spreading {
				amplitude *= length / 2 / math.Sqrt(squared)
			}
			return math.Sqrt(squared), amplitude
		})
	}
	x, y, v := uniform(random, -100, 100), uniform(random, -100, 100), velocity(length/2)
	z := v * length / 4
	arrivals = append(arrivals, func(at gather.Position) (float64, float64) {
		down := math.Hypot(z, math.Hypot(at[0]-at[2]/2-x, at[1]-at[3]/2-y))
		up := math.Hypot(z, math.Hypot(at[0]+at[2]/2-x, at[1]+at[3]/2-y))
		return (down + up) / v, 0.3 * z * z / (down * up)
	})
	pulses := slices.Repeat([]wavelet{ricker(o.Frequency)}, len(arrivals))
	if o.GroundRoll > 0 {
		slow, waves := groundRoll(o)
		pulses, arrivals = append(pulses, slow...), append(arrivals, waves...)
	}
	surface := nearSurface{o.RawEffects, math.Float64bits(x)}
	return func(c *canvas, ix int, at gather.Position) {
		delay, gain := surface.at(at)
		for i, a := range arrivals {
			time, slope, amplitude := differenced(o.Interval, a)(at)
			c.add(ix, pulses[i], time+delay/o.Interval, slope[c.axis], gain*amplitude)
		}
	}
}

// An arrival gives an event's time and its amplitude at a midpoint and an offset.
type arrival func(at gather.Position) (seconds, amplitude float64)

// differenced makes an event of a time in seconds, with slopes by differences over a millimetre.
func differenced(interval float64, arrival arrival) event {
	const step = 1e-3
	return func(at gather.Position) (_ float64, slope gather.Position, _ float64) {
		seconds, amplitude := arrival(at)
		for axis := range at {
			beside := at
			beside[axis] += step
			later, _ := arrival(beside)
			slope[axis] = (later - seconds) / (step * interval)
		}
		return seconds / interval, slope, amplitude
	}
}
