package tfile

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// Levelling makes traces comparable that a file stores with different weighting
// factors or delays. The zero value changes nothing.
type Levelling struct {
	// Weighted multiplies a trace by 2^-trwf.
	Weighted bool
	// Samples, if not 0, is the length of a time axis that holds every trace at its own
	// delay. It begins at start and has the given step, in seconds.
	Samples     int
	start, Step float64
}

func (l Levelling) Active() bool { return l.Weighted || l.Samples > 0 }

// Apply turns a stored trace into one of the data.
func (l Levelling) Apply(dst, stored []float32, h *segy.Header, layout *segy.Layout) {
	shiftTrace(dst, stored, -l.delay(h, layout))
	l.scale(dst, -int(h[survey.WeightKey]))
}

// Undo is the inverse of apply.
func (l Levelling) Undo(dst, trace []float32, h *segy.Header, layout *segy.Layout) {
	shiftTrace(dst, trace, l.delay(h, layout))
	l.scale(dst, int(h[survey.WeightKey]))
}

// delay returns where a trace begins on the common axis, in samples.
func (l Levelling) delay(h *segy.Header, layout *segy.Layout) float64 {
	if l.Samples == 0 {
		return 0
	}
	return (layout.Start(h) - l.start) / l.Step
}

func (l Levelling) scale(trace []float32, exponent int) {
	if !l.Weighted || exponent == 0 {
		return
	}
	factor := math.Ldexp(1, max(-MaxWeight, min(MaxWeight, exponent)))
	for i, v := range trace {
		trace[i] = float32(float64(v) * factor)
	}
}

// shiftTrace sets dst[i] to the trace's value at i+by, which is zero beyond its ends.
func shiftTrace(dst, trace []float32, by float64) {
	clear(dst)
	switch whole := math.Round(by); {
	case whole >= float64(len(trace)) || -whole >= float64(len(dst)):
	case math.Abs(by-whole) > 1e-4:
		for i := max(0, int(-whole)); i < min(len(dst), len(trace)-int(whole)); i++ {
			dst[i] = signal.SincAt(trace, float32(float64(i)+by))
		}
	case whole >= 0:
		copy(dst, trace[int(whole):])
	default:
		copy(dst[int(-whole):], trace)
	}
}

const (
	// MaxWeight bounds trwf; beyond it the bytes hold something else.
	MaxWeight = 64
	// maxLengthening bounds the common time axis, in traces' lengths, unless it was asked for.
	maxLengthening = 16
)

// Levels gathers the delays and weighting factors of the live traces.
type Levels struct {
	Delays, weights survey.Extent
	previous        int64
	previousWeight  int32
	// changes lists some neighbours in a gather whose factors differ.
	changes [][2]int64
}

func (l *Levels) See(trace int64, h *segy.Header, layout *segy.Layout, sameGather bool) {
	if sameGather && l.weights.Seen && h[survey.WeightKey] != l.previousWeight && len(l.changes) < 64 {
		l.changes = append(l.changes, [2]int64{l.previous, trace})
	}
	l.Delays.Add(layout.Start(h))
	l.weights.Add(float64(h[survey.WeightKey]))
	l.previous, l.previousWeight = trace, h[survey.WeightKey]
}

// Choose decides what to level. A nil wish means where the file needs it.
func (l *Levels) Choose(reader *segy.Reader, step float64, weight, align *bool, env task.Env) (out Levelling) {
	switch {
	case weight != nil:
		out.Weighted = *weight
	case l.weights.Width() == 0:
	case max(l.weights.High, -l.weights.Low) > MaxWeight || l.weightsRoughen(reader):
		env.Warnf("bytes 169-170 (trwf) run from %g to %g but do not fit the amplitudes as a weighting factor, and are ignored; weight=y applies them",
			l.weights.Low, l.weights.High)
	default:
		out.Weighted = true
		env.Logf("each trace is multiplied by 2^-trwf, with trwf from %g to %g", l.weights.Low, l.weights.High)
	}
	if l.Delays.Width() == 0 || align != nil && !*align {
		return out
	}
	samples := float64(reader.Samples) + math.Ceil(l.Delays.Width()/step-1e-4)
	if !(samples <= segy.MaxSamples) || align == nil && samples > float64(maxLengthening*reader.Samples) {
		env.Warnf("the delays (delrt) run from %g to %g s, which would take %g samples a trace, so they are not aligned; align=y with d1= insists",
			l.Delays.Low, l.Delays.High, samples)
		return out
	}
	out.Samples, out.start, out.Step = int(samples), l.Delays.Low, step
	env.Logf("the delays run from %g to %g s; %d samples hold every trace at its own", l.Delays.Low, l.Delays.High, out.Samples)
	return out
}

// weightsRoughen reports whether the factors make neighbours clearly less alike in amplitude.
func (l *Levels) weightsRoughen(reader *segy.Reader) bool {
	const clearly = 0.75 // bits, on average
	var gain, pairs float64
	samples := make([]float32, reader.Samples)
	for _, pair := range l.changes {
		var bits, weights [2]float64
		for i, trace := range pair {
			var h segy.Header
			if _, _, err := survey.ReadTrace(reader, trace, &h, samples); err != nil {
				return false
			}
			bits[i], weights[i] = math.Log2(gather.Energy(samples))/2, float64(h[survey.WeightKey])
		}
		if stored := bits[1] - bits[0]; math.Abs(stored) < math.Inf(1) {
			gain, pairs = gain+math.Abs(stored-weights[1]+weights[0])-math.Abs(stored), pairs+1
		}
	}
	return gain > clearly*pairs
}

func SameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) })
}
