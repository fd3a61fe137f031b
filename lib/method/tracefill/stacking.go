package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// products are those of the members' left-out errors: a column for each element of the
// lower triangle, with a value for each of many independent problems.
type products struct{ *gather.Gather }

func (g products) of(j, k int) []float32 { return g.Trace(simd.Triangle(max(j, k)) + min(j, k)) }

// normalise takes from each problem a share of the error that all members have in common, which moves no
// weight but lowers the ridge. It then divides by the least that a member has left. The least is scratch.
func (g products) normalise(share float32, least []float32) {
	copy(least, g.of(0, 0))
	for pair := range g.Traces {
		simd.Min(least, g.Trace(pair), least)
	}
	simd.Clamp(least, 0, math.MaxFloat32)
	for pair := range g.Traces {
		simd.Axpy(g.Trace(pair), -share, least)
	}
	copy(least, g.of(0, 0))
	for j := 1; simd.Triangle(j) < g.Traces; j++ {
		simd.Min(least, g.of(j, j), least)
	}
	simd.Offset(least, silence, least)
	for pair := range g.Traces {
		simd.Div(g.Trace(pair), g.Trace(pair), least)
	}
}

// unfittedShare returns the share of the noise that says nothing of a member's luck. The models fit some
// noise by chance, and the less the more traces they learn from.
func (p *problem) unfittedShare() float32 {
	return float32(1 - 1/(float64(p.layout.Axes*p.layout.Axes)*max(p.Pooling, 1)))
}

// solve improves the weights w, none negative and of unit sum, that minimise
//
//	w' G w + ridge sum_j w_j^2 G_jj^3.
//
// The ridge evens out members that chance alone tells apart, and the cube keeps it from favouring
// poor ones. The products G are normalised, and get spent. With H for that whole matrix, coordinate
// descent minimises v' H v / 2 - sum(v) over v >= 0, whose solution is proportional to w.
func (g products) solve(weights *gather.Gather, sweeps int) {
	const worstErrors = 1e11 // whose cube is a float32
	sum := make([]float32, weights.Samples)
	for j := range weights.Traces {
		simd.Clamp(g.of(j, j), 0, worstErrors)
		simd.Mul(sum, g.of(j, j), g.of(j, j))
		simd.Scale(sum, ridge, sum)
		simd.Offset(sum, 1, sum)
		simd.Mul(g.of(j, j), g.of(j, j), sum)
		simd.Offset(g.of(j, j), 1e-6, g.of(j, j))
	}
	for range sweeps {
		for j := range weights.Traces {
			clear(sum)
			for k := range weights.Traces {
				if k != j {
					simd.MulAdd(sum, g.of(j, k), weights.Trace(k))
				}
			}
			simd.Scale(sum, -1, sum)
			simd.Offset(sum, 1, sum)
			simd.Div(weights.Trace(j), sum, g.of(j, j))
			simd.Clamp(weights.Trace(j), 0, math.MaxFloat32)
		}
	}
	toUnitSum(weights, sum)
}

// The sweeps that solve takes from zero, and from the whole volume's weights.
const coldSweeps, warmSweeps = 100, 12

// toUnitSum scales each row of weights. If all are zero, the first becomes one. The sum is scratch.
func toUnitSum(weights *gather.Gather, sum []float32) {
	simd.Offset(weights.Trace(0), 1e-20, weights.Trace(0))
	clear(sum)
	for j := range weights.Traces {
		simd.Add(sum, sum, weights.Trace(j))
	}
	for j := range weights.Traces {
		simd.Div(weights.Trace(j), weights.Trace(j), sum)
	}
}

// errorProducts returns a column of products for each validation trace, by tile, averaged over those around it.
func (p *problem) errorProducts(t tiles.Tiling, env task.Env) *gather.Gather {
	all := gather.New(simd.Triangle(len(p.fills))*t.Tiles(), len(p.Validation))
	banks, splits := make([]*tiles.FilterBank, env.Workers()), make([][]*gather.Gather, env.Workers())
	for worker := range banks {
		banks[worker] = t.NewFilterBank()
		for range p.fills {
			splits[worker] = append(splits[worker], gather.New(t.Samples, t.Bands()))
		}
	}
	parallel.For(env.Workers(), len(p.Validation), func(worker, i int) {
		split, sums := splits[worker], all.Trace(i)[:0]
		for j, one := range p.fills {
			banks[worker].Split(split[j], one.LeftOut.Trace(i))
			for k := range j + 1 {
				for band := range t.Bands() {
					for from := 0; from < t.Samples; from += t.Block {
						to := min(from+t.Block, t.Samples)
						sums = append(sums, simd.Dot(split[j].Trace(band)[from:to], split[k].Trace(band)[from:to]))
					}
				}
			}
		}
	})
	signal.Triangle(&gather.Gather{Samples: t.Rows, Traces: len(all.Data) / t.Rows, Data: all.Data}, 2, 0)
	return p.validation.acrossTraces(all)
}

// stack returns a column for each validation trace, with every member's weight in every tile.
func (p *problem) stack(t tiles.Tiling, env task.Env) *gather.Gather {
	local, scratch := p.errorProducts(t, env), gather.New(t.Tiles(), env.Workers())
	whole, start := products{t.ByTile(make([]float32, local.Samples))}, gather.New(t.Tiles(), len(p.fills))
	for i := range local.Traces {
		simd.Add(whole.Data, whole.Data, local.Trace(i))
	}
	for rows := range slices.Chunk(whole.Data, t.Rows) {
		sum := simd.Sum(rows)
		clear(rows)
		simd.Offset(rows, sum, rows)
	}
	whole.normalise(p.unfittedShare(), scratch.Trace(0))
	products{whole.Clone()}.solve(start, coldSweeps)
	for j, one := range p.fills {
		env.Logf("%s: weights %.2f, %.2f and %.2f in the low, middle and high band", one.name, start.At(0, j), start.At(t.Rows, j), start.At(2*t.Rows, j))
	}

	weights := gather.New(len(start.Data), local.Traces)
	parallel.For(env.Workers(), local.Traces, func(worker, i int) {
		g := products{t.ByTile(local.Trace(i))}
		g.normalise(p.unfittedShare(), scratch.Trace(worker))
		simd.Axpy(g.Data, priorTraces/float32(1+len(p.validation.among[i])), whole.Data)
		copy(weights.Trace(i), start.Data)
		g.solve(t.ByTile(weights.Trace(i)), warmSweeps)
	})
	return weights
}

// stackedError returns the energy that is left of some members' errors, with one weight for each.
func (p *problem) stackedError(errors []*gather.Gather) (missed float64) {
	g, weights := products{gather.New(1, simd.Triangle(len(errors)))}, gather.New(1, len(errors))
	for j, a := range errors {
		for k, b := range errors[:j+1] {
			g.of(j, k)[0] = simd.Dot(a.Data, b.Data)
		}
	}
	scaled := products{g.Clone()}
	scaled.normalise(p.unfittedShare(), make([]float32, 1))
	scaled.solve(weights, coldSweeps)
	for j, a := range weights.Data {
		for k, b := range weights.Data {
			missed += float64(a * b * g.of(j, k)[0])
		}
	}
	return missed
}
