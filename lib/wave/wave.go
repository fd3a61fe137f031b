// Package wave holds the operators of marine acquisition: the receiver ghost,
// the composition of pressure and vertical velocity from up- and downgoing
// waves, the mute of the direct wave, and the blending of shots. The first three take the receivers to lie on a
// level line in water. Depth and vertical velocity are positive downwards.
package wave

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/fft2"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// Acquisition describes a gather's sampling and the water around its receivers.
type Acquisition struct {
	Interval float64 // between samples, s
	Spacing  float64 // between traces, m; its sign does not matter
	Depth    float64 // of the receivers, m; only the ghost needs it
	Velocity float64 // m/s; default 1500
	Density  float64 // kg/m^3; default 1000
	// Angle, in degrees from the vertical, is where the tapers begin that end at
	// the critical angle; default 70.
	Angle float64
}

func (a Acquisition) withDefaults() (Acquisition, error) {
	a.Spacing = math.Abs(a.Spacing)
	a.Velocity, a.Density, a.Angle = cmp.Or(a.Velocity, 1500), cmp.Or(a.Density, 1000), cmp.Or(a.Angle, 70)
	switch {
	case !(a.Interval > 0 && a.Spacing > 0):
		return a, errors.New("the gather has no sampling; give d1 in seconds and d2 in metres")
	case !(a.Velocity > 0 && a.Density > 0):
		return a, errors.New("the water's velocity and density must be positive")
	case !(a.Angle > 0 && a.Angle < 90):
		return a, fmt.Errorf("an angle of %g degrees is not between 0 and 90", a.Angle)
	}
	return a, nil
}

// filter returns the operator that multiplies each plane wave by response(w, s),
// where w is its angular frequency and s the sine of its angle from the
// vertical, above 1 if it is evanescent. The gather is padded for a delay in seconds.
func (a Acquisition) filter(samples, traces int, delay float64, response func(w, sine float64) complex128) linop.Operator {
	const margin = 32
	plan := fft2.NewReal(
		signal.FastLength(samples+margin+int(delay/a.Interval)),
		signal.FastLength(traces+margin+traces/8))
	factors, spectrum := plan.NewSpectrum(), plan.NewSpectrum()
	for i := range factors {
		frequency := signal.Frequency(i/plan.Wavenumbers(), plan.Samples())
		wavenumber := 2 * math.Pi * signal.Frequency(i%plan.Wavenumbers(), plan.Traces()) / a.Spacing
		// A tiny frequency stands for zero, so that the sine is never 0/0.
		w := 2 * math.Pi * max(math.Abs(frequency), 1e-12) / a.Interval
		factor := response(w, wavenumber*a.Velocity/w)
		if frequency < 0 {
			factor = cmplx.Conj(factor)
		}
		factors[i] = complex64(factor)
	}
	apply := func(sign float32) func(out, in []float32) {
		return func(out, in []float32) {
			plan.Forward(spectrum, &gather.Gather{Samples: samples, Traces: traces, Data: in})
			for i, factor := range factors {
				spectrum[i] *= complex(real(factor), sign*imag(factor))
			}
			plan.Inverse(&gather.Gather{Samples: samples, Traces: traces, Data: out}, spectrum)
		}
	}
	return linop.New(samples*traces, samples*traces, apply(1), apply(-1))
}

// taper falls from 1 at the acquisition's angle to 0 at the critical angle.
func (a Acquisition) taper(sine float64) float64 {
	share := math.Acos(min(sine, 1)) / (math.Pi/2 - a.Angle*math.Pi/180)
	return math.Pow(math.Sin(math.Pi/2*min(share, 1)), 2)
}

// Ghost returns the operator from upgoing to recorded pressure under a flat
// free surface, 1 - exp(-2 i kz depth). Past the critical angle the ghost dies
// away as an evanescent wave does, by exp(-2 |kz| depth).
func Ghost(samples, traces int, a Acquisition) (linop.Operator, error) {
	a, err := a.withDefaults()
	if err != nil {
		return nil, err
	}
	delay := 2 * a.Depth / a.Velocity
	if !(a.Depth > 0) {
		return nil, errors.New("the ghost needs the receiver depth, in metres")
	}
	if duration := float64(samples) * a.Interval; delay > duration {
		return nil, fmt.Errorf("the ghost of receivers at %g m comes after the record of %g s has ended; give the receiver depth in metres", a.Depth, duration)
	}
	return a.filter(samples, traces, delay, func(w, sine float64) complex128 {
		return 1 - cmplx.Exp(-complex(w*delay, 0)*cmplx.Sqrt(complex(sine*sine-1, 0)))
	}), nil
}

// UpDown returns the operator from the up- and downgoing pressures, laid end to
// end, to pressure and vertical velocity, laid end to end:
// p = up + down and vz = (down - up) kz / (density w). Evanescent waves get no vz.
func UpDown(samples, traces int, a Acquisition) (linop.Operator, error) {
	a, err := a.withDefaults()
	if err != nil {
		return nil, err
	}
	return a.compose(samples, traces, 1/(a.Density*a.Velocity)), nil
}

// compose is UpDown with the factor that a vertical wave's velocity gets.
func (a Acquisition) compose(samples, traces int, admittance float64) linop.Operator {
	n := samples * traces
	obliquity := a.filter(samples, traces, 0, func(_, sine float64) complex128 {
		return complex(admittance*math.Sqrt(max(1-sine*sine, 0)), 0)
	})
	mix := linop.New(2*n, 2*n, func(out, fields []float32) {
		simd.Add(out[:n], fields[:n], fields[n:])
		simd.Sub(out[n:], fields[n:], fields[:n])
	}, func(fields, in []float32) {
		simd.Sub(fields[:n], in[:n], in[n:])
		simd.Add(fields[n:], in[:n], in[n:])
	})
	return linop.Chain(linop.Blocks(linop.Identity(n), obliquity), mix)
}

// Separate splits complete pressure and vertical velocity into up- and downgoing
// pressure, (p -+ vz density w / kz) / 2. The term in vz is tapered to zero at
// the critical angle, where it has a pole.
func Separate(pressure, velocity *gather.Gather, a Acquisition) (up, down *gather.Gather, err error) {
	a, err = a.withDefaults()
	if err != nil {
		return nil, nil, err
	}
	if err := checkVelocity(pressure, velocity); err != nil {
		return nil, nil, err
	}
	scaled := linop.Apply(a.filter(pressure.Samples, pressure.Traces, 0, func(_, sine float64) complex128 {
		if sine >= 1 {
			return 0
		}
		return complex(a.Density*a.Velocity*a.taper(sine)/math.Sqrt(1-sine*sine), 0)
	}), velocity.Data)
	up, down = pressure.Clone(), pressure.Clone()
	for i, p := range pressure.Data {
		up.Data[i], down.Data[i] = (p-scaled[i])/2, (p+scaled[i])/2
	}
	return up, down, nil
}

func checkVelocity(pressure, velocity *gather.Gather) error {
	if velocity == nil {
		return errors.New("up/down separation needs a vertical velocity")
	}
	if !velocity.SameShape(pressure) {
		return fmt.Errorf("the vertical velocity is %d x %d but the pressure is %d x %d; give a vertical velocity for the same receivers and samples",
			velocity.Samples, velocity.Traces, pressure.Samples, pressure.Traces)
	}
	return nil
}
