// Package synth makes synthetic gathers together with their true slopes.
// Slopes are in samples per trace, positive where time grows with the trace number.
package synth

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
)

// Kind names a family of gathers.
type Kind string

// The kinds of gather.
const (
	Hyperbolas Kind = "hyperbolas" // reflections of a shot at the first trace
	Lines      Kind = "lines"      // straight events that may cross
	Planes     Kind = "planes"     // plane waves that fill the gather
	Section    Kind = "section"    // folded layers cut by a fault
	Random     Kind = "random"     // a different mixture for each draw, for training
)

// Options describe a gather. Zero values mean the defaults.
type Options struct {
	Kind    Kind // default Hyperbolas
	Samples int  // default 256
	Traces  int  // default 101
	// Frequency is the wavelet's peak in cycles per sample: default 0.1. Random
	// draws its own unless this is set.
	Frequency float64
	// Events is the number of lines (default 4) or hyperbolas (default 6).
	Events int
	// Slopes gives the slope of each line or plane wave. It overrides Events.
	Slopes []float64
	// MaxSlope is the steepest slope when Slopes is not given: default 1.5, or 3 for Random.
	MaxSlope float64
	// Noise is the RMS of added white Gaussian noise over that of the signal.
	Noise float64
}

const maxSize = 1 << 31 // samples in one gather

func (o Options) withDefaults() Options {
	if o.Kind == "" {
		o.Kind = Hyperbolas
	}
	if o.Samples == 0 {
		o.Samples = 256
	}
	if o.Traces == 0 {
		o.Traces = 101
	}
	if o.Frequency == 0 && o.Kind != Random {
		o.Frequency = 0.1
	}
	if o.Events == 0 {
		o.Events = 6
		if o.Kind == Lines {
			o.Events = 4
		}
	}
	if o.MaxSlope == 0 {
		o.MaxSlope = 1.5
		if o.Kind == Random {
			o.MaxSlope = 3
		}
	}
	return o
}

// Check returns an error if the options describe no gather.
func (o Options) Check() error {
	o = o.withDefaults()
	switch {
	case builders[o.Kind] == nil:
		return fmt.Errorf("unknown kind %q: use hyperbolas, lines, planes, section or random", o.Kind)
	case o.Samples < 1 || o.Traces < 1 || float64(o.Samples)*float64(o.Traces) >= maxSize:
		return fmt.Errorf("cannot make a gather of %d x %d: use positive sizes whose product is below 2^31", o.Samples, o.Traces)
	case o.Frequency != 0 && !(o.Frequency >= 1e-4 && o.Frequency < 0.5):
		return fmt.Errorf("the peak frequency is %.3g times Nyquist: use between 0.0002 and 1 times", 2*o.Frequency)
	case o.Events < 0 || !(o.MaxSlope > 0) || !(o.Noise >= 0):
		return errors.New("the number of events, the steepest slope and the noise must not be negative")
	case len(o.Slopes) > 0 && o.Kind != Lines && o.Kind != Planes:
		return fmt.Errorf("kind %s takes no list of slopes: use lines or planes, or set the steepest slope", o.Kind)
	}
	for _, slope := range append([]float64{o.MaxSlope}, o.Slopes...) {
		if !(math.Abs(slope) <= float64(max(100, o.Samples))) {
			return fmt.Errorf("a slope of %g samples per trace leaves the gather in one trace: use a smaller one", slope)
		}
	}
	return nil
}

var builders = map[Kind]func(Options, *rand.Rand) (data, slope *gather.Gather){
	Hyperbolas: hyperbolas, Lines: lines, Planes: planes, Section: section, Random: mixture,
}

// Make returns a gather whose signal peaks at 1, and its true slope. Where
// events cross, the slope is that of the strongest. The signal does not depend
// on the amount of noise, so the same generator state gives a clean twin.
func Make(options Options, random *rand.Rand) (data, slope *gather.Gather, err error) {
	if err := options.Check(); err != nil {
		return nil, nil, err
	}
	options = options.withDefaults()
	data, slope = builders[options.Kind](options, random)
	if peak := data.Peak(); peak > 0 {
		data.Scale(1 / peak)
	}
	noise := rand.New(rand.NewPCG(random.Uint64(), 0))
	if options.Noise > 0 {
		addScaled(data, whiteNoise(data, noise), options.Noise)
	}
	if !data.Finite() {
		return nil, nil, errors.New("the noise overflows 32-bit samples: use less")
	}
	return data, slope, nil
}

func whiteNoise(like *gather.Gather, random *rand.Rand) *gather.Gather {
	noise := gather.New(like.Samples, like.Traces)
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	return noise
}

// addScaled adds extra to data, with ratio times the RMS of data.
func addScaled(data, extra *gather.Gather, ratio float64) {
	energy := gather.Energy(extra.Data)
	if energy == 0 {
		return
	}
	gain := ratio * math.Sqrt(gather.Energy(data.Data)/energy)
	for i, v := range extra.Data {
		data.Data[i] += float32(gain * float64(v))
	}
}

func uniform(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func sign(random *rand.Rand) float64 { return float64(2*random.IntN(2) - 1) }
