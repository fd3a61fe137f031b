package wave

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// delayReach is how many samples to each side a fractional delay reads. Its error is
// under 0.1 % up to 90 % of the Nyquist frequency.
const delayReach = 32

// Blending is the operator from one receiver's gather of shots to its continuous record,
//
//	record(t) = sum_i shot_i(t - firing time_i).
//
// Its adjoint cuts a record at the firing times. Several goroutines may share it.
type Blending struct {
	samples, length int
	grid            gather.Grid
	times           []float64
	delays          []delay
}

// A delay is a whole number of samples, and the filters that move a trace by the rest and back.
type delay struct {
	whole          int
	later, earlier []float32
}

// NewBlending takes the samples of a shot and of the record, the grid on which the shots lie,
// and each shot's firing time, in samples from the record's start. The record may end within a shot.
func NewBlending(samples, length int, grid gather.Grid, times []float64) (*Blending, error) {
	if samples < 1 || length < 1 || len(grid) < 1 || len(grid) > gather.MaxSpatialAxes || len(times) != grid.Traces() || len(times) == 0 {
		return nil, errors.New("blending needs samples, and a firing time for each shot of a grid with one to four axes")
	}
	b := &Blending{samples: samples, length: length, grid: slices.Clone(grid), times: slices.Clone(times)}
	for shot, t := range times {
		if !(t > -0.5 && t < float64(length)) {
			return nil, fmt.Errorf("shot %d is fired at sample %.10g, outside the record of %d samples", shot, t, length)
		}
		b.delays = append(b.delays, newDelay(t))
	}
	return b, nil
}

func newDelay(t float64) delay {
	const onSample = 1e-3
	d := delay{whole: int(math.Round(t)), earlier: []float32{1}}
	if fraction := t - math.Round(t); math.Abs(fraction) > onSample {
		d.earlier = make([]float32, 2*delayReach+1)
		for k := range d.earlier {
			x := math.Pi * (float64(k-delayReach) - fraction)
			blackman := 0.42 + 0.5*math.Cos(x/(delayReach+1)) + 0.08*math.Cos(2*x/(delayReach+1))
			d.earlier[k] = float32(blackman * math.Sin(x) / x)
		}
	}
	d.later = slices.Clone(d.earlier)
	slices.Reverse(d.later)
	return d
}

// Samples returns the length of a shot.
func (b *Blending) Samples() int { return b.samples }

// Grid returns the shape of the shots.
func (b *Blending) Grid() gather.Grid { return b.grid }

// Shape returns the lengths of the record and of the gather.
func (b *Blending) Shape() (rows, cols int) { return b.length, b.samples * len(b.times) }

// reached returns the samples of the record that a shot reaches, and where they start in the shot
// with a filter's reach at each end.
func (b *Blending) reached(record []float32, d delay) (part []float32, skipped int) {
	reach := len(d.later) / 2
	first := max(d.whole-reach, 0)
	return record[first:min(d.whole+b.samples+reach, b.length)], first - (d.whole - reach)
}

// Forward sets the record of a gather.
func (b *Blending) Forward(record, shots []float32) {
	clear(record)
	padded, delayed := make([]float32, b.samples+4*delayReach), make([]float32, b.samples+2*delayReach)
	for shot, d := range b.delays {
		copy(padded[2*delayReach:], shots[shot*b.samples:][:b.samples])
		part, skipped := b.reached(record, d)
		simd.Correlate(delayed[:len(part)], padded[2*delayReach-(len(d.later)-1)+skipped:], d.later, 1)
		simd.Add(part, part, delayed[:len(part)])
	}
}

// Adjoint sets each shot to the record from its firing time on.
func (b *Blending) Adjoint(shots, record []float32) {
	padded := make([]float32, b.samples+2*delayReach)
	for shot, d := range b.delays {
		part, skipped := b.reached(record, d)
		clear(padded)
		copy(padded[skipped:], part)
		simd.Correlate(shots[shot*b.samples:][:b.samples], padded, d.earlier, 1)
	}
}

// Fold returns how many shots overlap at each sample of the record, and at least one.
func (b *Blending) Fold() []float32 {
	fold := make([]float32, b.length)
	for _, d := range b.delays {
		part := fold[d.whole:min(d.whole+b.samples, b.length)]
		simd.Offset(part, 1, part)
	}
	simd.Clamp(fold, 1, math.MaxFloat32)
	return fold
}

// Join returns the record from which shots were cut, and the share of their energy on which they disagree where they
// overlap. They may have been cut at the firing times themselves, or at the sample nearest to or before each.
func (b *Blending) Join(cut []float32) (record []float32, disagreement float64) {
	again, least := make([]float32, len(cut)), math.Inf(1)
	for _, onSample := range []func(float64) float64{math.Round, math.Floor, func(t float64) float64 { return t }} {
		cutter := &Blending{samples: b.samples, length: b.length, times: b.times}
		for _, t := range b.times {
			cutter.delays = append(cutter.delays, newDelay(max(onSample(t), 0)))
		}
		joined := make([]float32, b.length)
		cutter.Forward(joined, cut)
		simd.Div(joined, joined, cutter.Fold())
		cutter.Adjoint(again, joined)
		simd.Sub(again, again, cut)
		if misfit := gather.Energy(again); misfit < least || record == nil {
			record, least = joined, misfit
		}
	}
	return record, least / (gather.Energy(cut) + math.SmallestNonzeroFloat64)
}

// Dither returns by how many samples, typically, the delay to the next overlapping shot departs from a smooth
// course along a line of shots. Only that tells a shot from the others. It is infinite if none overlap.
func (b *Blending) Dither() float64 {
	order := spatial.Ranks(len(b.times))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(b.times[i], b.times[j]) })
	gaps := slices.Repeat([]float64{math.Inf(1)}, len(order))
	for i, shot := range order[:len(order)-1] {
		gaps[shot] = b.times[order[i+1]] - b.times[shot]
	}
	const mostSources = 4 // that fire in turn
	dither := math.Inf(1)
	for stride := 1; stride <= mostSources; stride++ {
		var bends []float64
		for shot := stride; shot+stride < len(gaps); shot++ {
			if before, own, after := gaps[shot-stride], gaps[shot], gaps[shot+stride]; max(before, own, after) < float64(b.samples) {
				bends = append(bends, math.Abs(own-(before+after)/2))
			}
		}
		if len(bends) > len(gaps)/4 {
			slices.Sort(bends)
			dither = min(dither, bends[len(bends)/2])
		}
	}
	return dither
}

// NewBlendedProblem sets up the system of one receiver's record. Its fields are the lines of the shots' grid.
func NewBlendedProblem(record []float32, b *Blending) (*Problem, error) {
	data := &gather.Gather{Samples: len(record), Traces: 1, Data: slices.Clone(record)}
	if len(record) != b.length || !data.Finite() {
		return nil, fmt.Errorf("the record must have %d finite samples", b.length)
	}
	p := &Problem{
		Samples: b.samples, Traces: b.grid[0], Fields: len(b.times) / b.grid[0], Data: data.Data,
		Physics: b, Norm: math.Sqrt(float64(slices.Max(b.Fold()))), goal: Deblending, unit: data.Peak(),
	}
	if p.unit > 0 {
		data.Scale(1 / p.unit)
	}
	return p, nil
}
