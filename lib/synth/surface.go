package synth

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
)

// RawEffects are what a raw land record has beside its reflections. They apply to Prestack.
// The zero value has none, and none changes the reflectors that are drawn.
type RawEffects struct {
	// Spreading divides each reflection by its traveltime, in units of half the record.
	Spreading bool
	// GroundRoll is the amplitude of a slow, dispersed surface wave at 100 m, over that of a strong reflection.
	GroundRoll float64
	// Coupling is the standard deviation of each source's and receiver's gain, in nepers.
	Coupling float64
	// Statics is the standard deviation of each source's and receiver's delay, in seconds.
	Statics float64
	// Azimuthal is the share by which the gradient of a reflection's amplitude varies with azimuth.
	Azimuthal float64
}

func (r RawEffects) check(kind Kind) error {
	switch {
	case r != RawEffects{} && kind != Prestack:
		return errors.New("spreading, ground roll, coupling, statics and azimuthal amplitudes need the kind prestack")
	case !(r.GroundRoll >= 0 && r.GroundRoll <= 1e6 && r.Coupling >= 0 && r.Coupling <= 3 && r.Statics >= 0 && r.Statics <= 1 && r.Azimuthal >= 0 && r.Azimuthal <= 1):
		return errors.New("use a ground roll from 0 to 1e6, a coupling from 0 to 3, and statics and an azimuthal share from 0 to 1")
	}
	return nil
}

// A nearSurface gives each station a gain and a delay.
type nearSurface struct {
	RawEffects
	seed uint64
}

// at returns the delay in seconds and the gain of a trace at a midpoint and an offset.
func (s nearSurface) at(place gather.Position) (seconds, gain float64) {
	if s.Coupling == 0 && s.Statics == 0 {
		return 0, 1
	}
	var nepers float64
	for end, side := range []float64{-0.5, 0.5} {
		x, y := place[0]+side*place[2], place[1]+side*place[3]
		seconds, nepers = seconds+s.Statics*s.noise(x, y, 2*end), nepers+s.Coupling*s.noise(x, y, 2*end+1)
	}
	return seconds, math.Exp(nepers)
}

// noise is a Gaussian field of unit variance. It is continuous, so that rounded positions get the
// same values, and places that lie two cells apart are independent.
func (s nearSurface) noise(x, y float64, stream int) float64 {
	const cell = 5 // m
	var sum, squares float64
	for corner := range 4 {
		i, j := math.Floor(x/cell)+float64(corner%2), math.Floor(y/cell)+float64(corner/2)
		weight := (1 - math.Abs(x/cell-i)) * (1 - math.Abs(y/cell-j))
		source := rand.NewPCG(s.seed+uint64(stream), uint64(int64(i))<<32^uint64(uint32(int64(j))))
		sum, squares = sum+weight*rand.New(source).NormFloat64(), squares+weight*weight
	}
	return sum / math.Sqrt(squares)
}

// groundRoll returns three wavelets, of which the longer ones run faster and lose less. They spread as
// over a cylinder, and their speed varies by a tenth across the survey.
func groundRoll(o Options) (pulses []wavelet, arrivals []arrival) {
	const reference, sourceSize, quality = 100, 5, 25 // m, m, and cycles over pi to fall by e
	for k, speed := range []float64{650, 520, 420} {
		frequency := o.Frequency * (0.3 + 0.15*float64(k))
		pulses, arrivals = append(pulses, ricker(frequency)), append(arrivals, func(at gather.Position) (seconds, amplitude float64) {
			distance := math.Hypot(math.Hypot(at[2], at[3]), sourceSize)
			travel := distance / (speed * (1 + 0.1*math.Sin(at[0]/300+at[1]/450)))
			loss := math.Exp(-math.Pi * frequency / o.Interval * (travel - reference/speed) / quality)
			return travel + 0.02, o.GroundRoll * math.Sqrt(reference/distance) * loss * math.Pow(-0.8, float64(k))
		})
	}
	return pulses, arrivals
}
