// Package synth makes synthetic gathers, volumes and surveys, together with their true slopes.
// Slopes are in samples per trace, positive where time grows with the trace number.
package synth

import (
	"cmp"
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
	Crossing   Kind = "crossing"   // equal straight events that meet in the middle
	Rough      Kind = "rough"      // Random with what no slope predicts in field data: rough reflectors, scatter and noise
	Waves      Kind = "waves"      // a marine shot over a different rough earth for each draw, by the wave equation; it has no true slope
	Prestack   Kind = "prestack"   // reflectors and a diffractor, over midpoint x, y and offset x, y in metres
)

// mixtures are the kinds that draw their own frequency and family, gather by gather.
var mixtures = map[Kind]func(Options, *rand.Rand) (data, slope *gather.Gather, err error){Random: mixture, Rough: rough, Waves: waves}

// Options describe a gather. Zero values mean the defaults.
type Options struct {
	Kind    Kind // default Hyperbolas
	Samples int  // default 256
	Traces  int  // default 101
	// Grid replaces Traces for a Model with several spatial axes. Events are laid
	// out to fit it. Prestack has no such bounds, and ignores both.
	Grid gather.Grid
	// Interval is the time between samples in seconds, for Prestack: default 0.004.
	Interval float64
	// Frequency is the wavelet's peak in cycles per sample: default 0.1, or 0.125
	// for Crossing. Random, Rough and Waves draw their own unless this is set.
	Frequency float64
	// Events is the number of lines (default 4), crossing events (3), or hyperbolas or reflectors (6).
	Events int
	// Slopes gives the slope of each line or plane wave, along each axis in turn.
	// It overrides Events.
	Slopes []float64
	// MaxSlope is the steepest slope when Slopes is not given: default 1.5, or 3 for those three.
	MaxSlope float64
	// Noise is the RMS of added white Gaussian noise over that of the signal.
	Noise float64
	RawEffects
}

const maxSize = 1 << 31 // samples in one gather

func (o Options) withDefaults() Options {
	if o.Kind == "" {
		o.Kind = Hyperbolas
	}
	if o.Samples == 0 {
		o.Samples = 256
	}
	switch {
	case o.Kind == Prestack:
		o.Grid = prestackProbe
	case len(o.Grid) == 0:
		o.Grid = gather.Grid{cmp.Or(o.Traces, 101)}
	}
	o.Traces, o.Interval = o.Grid[0], cmp.Or(o.Interval, 0.004)
	if mixtures[o.Kind] == nil {
		o.Frequency = cmp.Or(o.Frequency, map[Kind]float64{Crossing: 0.125}[o.Kind], 0.1)
	}
	o.Events = cmp.Or(o.Events, map[Kind]int{Lines: 4, Crossing: 3}[o.Kind], 6)
	if o.MaxSlope == 0 {
		o.MaxSlope = 1.5
		if mixtures[o.Kind] != nil {
			o.MaxSlope = 3
		}
	}
	return o
}

// centre returns the middle of the grid.
func (o Options) centre() (centre gather.Position) {
	for axis, n := range o.Grid {
		centre[axis] = float64(n-1) / 2
	}
	return centre
}

// Check returns an error if the options describe no gather.
func (o Options) Check() error {
	o = o.withDefaults()
	traces := 1.0
	for _, n := range o.Grid {
		traces *= float64(max(n, 0))
	}
	switch {
	case fields[o.Kind] == nil && mixtures[o.Kind] == nil:
		return fmt.Errorf("unknown kind %q: use hyperbolas, lines, crossing, planes, section, prestack, random, rough or waves", o.Kind)
	case len(o.Grid) > gather.MaxSpatialAxes || traces < 1 && len(o.Grid) > 1 || traces >= maxSize:
		return fmt.Errorf("cannot make a grid of %v traces: use up to 4 positive sizes whose product is below 2^31", o.Grid)
	case o.Samples < 1 || o.Traces < 1 || float64(o.Samples)*float64(o.Traces) >= maxSize:
		return fmt.Errorf("cannot make a gather of %d x %d: use positive sizes whose product is below 2^31", o.Samples, o.Traces)
	case o.Frequency != 0 && !(o.Frequency >= 1e-4 && o.Frequency < 0.5):
		return fmt.Errorf("the peak frequency is %.3g times Nyquist: use between 0.0002 and 1 times", 2*o.Frequency)
	case o.Kind == Waves && o.Frequency > highestWaves:
		return fmt.Errorf("the peak frequency is %.3g times Nyquist, which would alias a modelled shot: use at most %g times", 2*o.Frequency, 2*highestWaves)
	case o.Events < 0 || !(o.MaxSlope > 0) || !(o.Noise >= 0) || !(o.Interval > 0):
		return errors.New("the number of events, the steepest slope, the noise and the interval must not be negative")
	case len(o.Slopes) > 0 && o.Kind != Lines && o.Kind != Planes && o.Kind != Crossing:
		return fmt.Errorf("kind %s takes no list of slopes: use lines, crossing or planes, or set the steepest slope", o.Kind)
	case len(o.Slopes)%len(o.Grid) != 0:
		return fmt.Errorf("%d slopes do not fit %d spatial axes: give each event a slope along every axis", len(o.Slopes), len(o.Grid))
	}
	for _, slope := range append([]float64{o.MaxSlope}, o.Slopes...) {
		if !(math.Abs(slope) <= float64(max(100, o.Samples))) {
			return fmt.Errorf("a slope of %g samples per trace leaves the gather in one trace: use a smaller one", slope)
		}
	}
	return o.check(o.Kind)
}

var errOverflow = errors.New("the noise overflows 32-bit samples: use less")

// Make returns a gather whose signal peaks at 1, and its true slope. Where
// events cross, the slope is that of the strongest; for Waves it is nil. The signal does
// not depend on the amount of noise, so the same generator state gives a clean twin.
func Make(options Options, random *rand.Rand) (data, slope *gather.Gather, err error) {
	if err := options.Check(); err != nil {
		return nil, nil, err
	}
	options = options.withDefaults()
	switch {
	case len(options.Grid) > 1:
		return nil, nil, errors.New("a gather has one spatial axis: use a Model for more")
	case mixtures[options.Kind] != nil:
		if data, slope, err = mixtures[options.Kind](options, random); err != nil {
			return nil, nil, err
		}
	default:
		c := newCanvas(options.Samples, options.Traces, 0)
		fields[options.Kind](options, random).draw(c, options.Grid.Positions().At, 1)
		data, slope = c.finish()
	}
	if peak := data.Peak(); peak > 0 {
		data.Scale(1 / peak)
	}
	noise := rand.New(rand.NewPCG(random.Uint64(), 0))
	if options.Noise > 0 {
		addScaled(data, whiteNoise(data, noise), options.Noise)
	}
	if !data.Finite() {
		return nil, nil, errOverflow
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
