package slope

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// Field is a slope estimate on every trace, missing ones too.
type Field struct {
	// Slope is in samples per trace, positive where time grows with the trace number.
	Slope *gather.Gather
	// Confidence runs from 0, where the data say nothing, to 1.
	Confidence *gather.Gather
}

// ScanOptions tune Scan. The zero value takes everything from the data.
type ScanOptions struct {
	// Min and Max bound the slope, in samples per trace. When both are zero the
	// scan finds the range; an infinite one leaves it that end to find.
	Min, Max float64
	// Rect1 and Rect2 are the lengths over which the slope is smoothed, in
	// samples and in traces.
	Rect1, Rect2 int
}

// Scan estimates slopes from the recorded traces alone, however aliased they
// are. It correlates each pair of neighbours at every trial slope: a false
// slope fits one frequency and the true one fits all. It then picks a
// continuous surface through those fits, and refines it by least squares.
func Scan(g *gather.Gather, m *gather.Mask, opt ScanOptions, env task.Env) (Field, error) {
	fields, err := ScanStiff(g, m, opt, []float64{1}, env)
	if err != nil {
		return Field{}, err
	}
	return fields[0], nil
}

// ScanStiff returns a field for each stiffness, from one set of fits. A stiffness
// of 1 gives Scan's; a greater one gives a field that is slower to change, and a
// smaller one a field that follows the data more closely.
func ScanStiff(g *gather.Gather, m *gather.Mask, opt ScanOptions, stiffnesses []float64, env task.Env) ([]Field, error) {
	if slices.ContainsFunc(stiffnesses, func(stiffness float64) bool { return !(stiffness > 0) }) {
		return nil, fmt.Errorf("each stiffness must be positive, got %g", stiffnesses)
	}
	s, err := newScanner(g, m, opt, env)
	if err != nil {
		return nil, err
	}
	return s.run(stiffnesses...), nil
}

// scanner holds the recorded traces, and the grid of nodes on which slopes are
// found: one column midway between each pair, one row every block samples.
type scanner struct {
	opt     ScanOptions
	env     task.Env
	mask    *gather.Mask
	at      []int       // positions of the recorded traces
	traces  [][]float32 // those traces, without drift and of unit power
	period  float64     // dominant, in samples
	spacing float64     // typical distance between recorded traces
	block   int
	rows    int
}

func newScanner(g *gather.Gather, m *gather.Mask, opt ScanOptions, env task.Env) (*scanner, error) {
	if err := m.Check(g); err != nil {
		return nil, err
	}
	if opt.Min == 0 && opt.Max == 0 {
		opt.Min, opt.Max = math.Inf(-1), math.Inf(1)
	}
	if !(opt.Min < opt.Max) {
		return nil, fmt.Errorf("the least slope, %g, must be below the greatest, %g", opt.Min, opt.Max)
	}
	if opt.Rect1 < 0 || opt.Rect2 < 0 {
		return nil, fmt.Errorf("smoothing lengths must not be negative, got %d and %d", opt.Rect1, opt.Rect2)
	}
	s := &scanner{opt: opt, env: env, mask: m, at: m.RecordedTraces()}
	for _, ix := range s.at {
		trace := slices.Clone(g.Trace(ix))
		s.silenceUnknown(trace, ix)
		if energy := gather.Energy(trace); math.IsNaN(energy) || math.IsInf(energy, 0) {
			return nil, fmt.Errorf("recorded trace %d holds NaN or Inf; mark it as missing", ix)
		}
		toUnitPower(trace)
		s.traces = append(s.traces, trace)
	}
	s.period = signal.DominantPeriod(s.traces)
	for i, trace := range s.traces {
		removeDrift(trace, int(math.Round(scanDriftPeriods*s.period)))
		s.silenceUnknown(trace, s.at[i])
		toUnitPower(trace)
	}
	s.spacing = s.typicalSpacing()
	s.block = int(math.Round(s.period))
	s.rows = (g.Samples + s.block - 1) / s.block
	return s, nil
}

// scanDriftPeriods is the half-length of the running mean taken from each trace.
const scanDriftPeriods = 1.0

// run finds one slope field for each stiffness.
func (s *scanner) run(stiffnesses ...float64) (fields []Field) {
	trials := s.trialSlopes()
	s.env.Logf("slope scan: period %.1f samples, %d slopes from %.2f to %.2f",
		s.period, trials.count, trials.slope(0), trials.slope(trials.count-1))
	misfits := s.misfits(trials)
	for i, stiffness := range stiffnesses {
		s.env.Progress(i+1, len(stiffnesses)+1)
		costs := misfits
		if i+1 < len(stiffnesses) {
			costs = misfits.Clone()
		}
		nodes := s.pick(costs, trials, stiffness)
		fit := s.refine(nodes, stiffness)
		fields = append(fields, Field{Slope: s.slopeOnTraces(nodes), Confidence: s.confidenceOnTraces(fit)})
	}
	s.env.Progress(1, 1)
	return fields
}

// typicalSpacing is the width of the pair that an average trace lies in, short
// of what one vast gap would make it.
func (s *scanner) typicalSpacing() float64 {
	const mostTimesMean = 3
	var squares float64
	for pair := range s.pairs() {
		squares += s.width(pair) * s.width(pair)
	}
	extent := float64(s.at[s.pairs()] - s.at[0])
	return min(squares/extent, mostTimesMean*extent/float64(s.pairs()))
}

func (s *scanner) pairs() int { return len(s.at) - 1 }

// width is the distance between the traces of a pair.
func (s *scanner) width(pair int) float64 { return float64(s.at[pair+1] - s.at[pair]) }

func (s *scanner) midpoint(pair int) float64 { return float64(s.at[pair]+s.at[pair+1]) / 2 }

// rowAt converts a time in samples to a position among the rows of nodes.
func (s *scanner) rowAt(it int) float32 { return (float32(it)+0.5)/float32(s.block) - 0.5 }

func (s *scanner) silenceUnknown(trace []float32, ix int) {
	if s.mask.Whole(ix) {
		return
	}
	for it := range trace {
		if !s.mask.Known(it, ix) {
			trace[it] = 0
		}
	}
}

func toUnitPower(trace []float32) {
	const negligible = 1e-9 // squares of smaller values would be slow denormals
	energy := gather.Energy(trace)
	if energy == 0 {
		return
	}
	scale := math.Sqrt(float64(len(trace)) / energy)
	for i, v := range trace {
		trace[i] = 0
		if scaled := float64(v) * scale; math.Abs(scaled) > negligible {
			trace[i] = float32(scaled)
		}
	}
}

// removeDrift subtracts the running mean, which correlates at every slope.
func removeDrift(trace []float32, radius int) {
	drift := slices.Clone(trace)
	runningMean(drift, radius/2)
	runningMean(drift, radius/2)
	for i, v := range drift {
		trace[i] -= v
	}
}

// runningMean replaces each value by the mean of those within radius of it.
func runningMean(values []float32, radius int) {
	sums := make([]float64, len(values)+1)
	for i, v := range values {
		sums[i+1] = sums[i] + float64(v)
	}
	for i := range values {
		from, to := max(0, i-radius), min(len(values), i+radius+1)
		values[i] = float32((sums[to] - sums[from]) / float64(to-from))
	}
}
