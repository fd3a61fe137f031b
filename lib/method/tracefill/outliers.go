package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

const (
	burstRatio = 10  // of power, over the loudest signal nearby, at which a burst starts
	burstEdge  = 2   // and down to which it extends
	burstReach = 0.5 // in periods per trace: how far events may stray from the slope field

	strayLikeness = 0.3 // a stray correlates with both neighbours by less than this,
	strayMargin   = 0.2 // and by this much less than they do with each other
	soundLikeness = 0.5 // of the pairs beyond them
)

// withoutOutliers returns the mask less the recorded samples that would mislead
// their neighbours, or nil if there are none. The data are balanced.
func withoutOutliers(data krige.Data, p *gather.Gather, env task.Env) *gather.Mask {
	const fewestTraces = 5 // to outvote one
	all := data.Mask
	if len(all.RecordedTraces()) < fewestTraces {
		return nil
	}
	bursts := findBursts(data, p, int(math.Round(data.Period)))
	if len(bursts) > 0 {
		weights := all.Weights()
		for _, tile := range bursts {
			clear(weights.Trace(tile.Traces.Start)[tile.Samples.Start:tile.Samples.End])
		}
		if data.Mask = gather.MaskOf(weights); len(data.Mask.RecordedTraces()) < fewestTraces-1 {
			return nil
		}
	}
	strays := findStrays(data, p, env)
	rest := data.Mask.Without(strays...)
	if rest.Count() == all.Count() || 2*rest.Count() < all.Count() {
		return nil
	}
	env.Logf("%d stray traces and %d periods of noise bursts guide no others", len(strays), len(bursts))
	return rest
}

// findBursts returns the blocks of samples that are far louder than anything
// near their event on all but one of the four nearest recorded traces.
func findBursts(data krige.Data, p *gather.Gather, block int) (bursts []gather.Tile) {
	const (
		witnesses = 4
		harmless  = 0.05 // of a typical trace's power
	)
	at, samples := data.Mask.RecordedTraces(), data.Mask.Samples
	rows := (samples + block - 1) / block
	span := func(row int) gather.Span { return gather.Span{Start: row * block, End: min((row+1)*block, samples)} }
	power, means := gather.New(rows, len(at)), make([]float32, len(at))
	for i, ix := range at {
		for row := range rows {
			values := data.Traces.Trace(ix)[span(row).Start:span(row).End]
			power.Trace(i)[row] = simd.Dot(values, values)
		}
		means[i] = simd.Sum(power.Trace(i)) / float32(rows)
	}
	slices.Sort(means)
	floor := harmless * means[len(means)/2]

	times := make([]float32, rows)
	for i, ix := range at {
		loudest, second := slices.Repeat([]float32{floor}, rows), slices.Repeat([]float32{floor}, rows)
		first := min(max(i-witnesses/2, 0), len(at)-witnesses-1)
		for other := first; other <= first+witnesses; other++ {
			if other == i {
				continue
			}
			for row := range times {
				times[row] = (float32(row) + 0.5) * float32(block)
			}
			slope.Follow(p, times, ix, at[other])
			reach := 2 + int(burstReach*math.Abs(float64(at[other]-ix)))
			for row, t := range times {
				centre := int(min(max(t/float32(block), 0), float32(rows-1)))
				level := slices.Max(power.Trace(other)[max(centre-reach, 0):min(centre+reach+1, rows)])
				loudest[row], second[row] = max(loudest[row], level), max(second[row], min(loudest[row], level))
			}
		}
		if i == 0 || i == len(at)-1 { // where a source may lie just outside
			second = loudest
		}
		excess := second
		simd.Div(excess, power.Trace(i), second)
		for row := 0; row < rows; row++ {
			start := row
			for row < rows && excess[row] > burstEdge {
				row++
			}
			if row > start && slices.Max(excess[start:row]) > burstRatio {
				for ; start < row; start++ {
					bursts = append(bursts, gather.Tile{Samples: span(start), Traces: gather.Span{Start: ix, End: ix + 1}})
				}
			}
		}
	}
	return bursts
}

// findStrays returns the traces whose neighbours agree far better with each
// other than with them: noise, or a receiver that was wired in reverse.
func findStrays(data krige.Data, p *gather.Gather, env task.Env) (strays []int) {
	at := data.Mask.RecordedTraces()
	likeness := func(i, j int) float64 {
		a, b := alignPair(data, p, at[i], at[j])
		// Square roots keep one loud event from deciding.
		for _, trace := range [][]float32{a, b} {
			for it, v := range trace {
				trace[it] = float32(math.Copysign(math.Sqrt(math.Abs(float64(v))), float64(v)))
			}
		}
		return float64(simd.Dot(a, b)) / math.Sqrt(float64(simd.Dot(a, a))*float64(simd.Dot(b, b)))
	}
	next := make([]float64, len(at)-1)
	parallel.For(env.Workers(), len(next), func(_, i int) { next[i] = likeness(i, i+1) })
	for i := 1; i < len(next); i++ {
		own := max(next[i-1], next[i])
		if !(own < strayLikeness) {
			continue
		}
		// The slope was fitted to the stray too, so the pairs beyond it bear witness as well.
		beyond := math.Inf(1)
		for _, pair := range []int{i - 2, i + 1} {
			if pair >= 0 && pair < len(next) {
				beyond = min(beyond, next[pair])
			}
		}
		if across := likeness(i-1, i+1); min(across, beyond) > max(strayLikeness, own+strayMargin) && beyond > soundLikeness {
			strays = append(strays, at[i])
		}
	}
	return strays
}

// withoutDead returns the mask less the dead traces, unless half of them seem so.
func withoutDead(recorded *gather.Gather, m *gather.Mask, env task.Env) *gather.Mask {
	dead := gather.FindDead(recorded, m)
	if len(dead) == 0 || 2*len(dead) >= len(m.RecordedTraces())-1 {
		return m
	}
	env.Logf("%d recorded traces look dead, and guide no others", len(dead))
	return m.Without(dead...)
}
