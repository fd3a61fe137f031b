package scan

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// pairDelays holds, in a column of rows for each pair, the precision of its best
// delay and that times the delay. The fits are each node's mean correlation.
type pairDelays struct {
	weights, weighted, fits *gather.Gather
	correlation             float64 // the mean of all pairs, over their whole length
	best                    float64 // the highest of that, the mean along one axis, and the mean weighted by energy
}

// measurePairs aligns every pair along its node's slopes.
func (v *volume) measurePairs() pairDelays {
	d := pairDelays{weights: gather.New(v.rows, len(v.pairs)), weighted: gather.New(v.rows, len(v.pairs)), fits: gather.New(v.rows, len(v.nodes))}
	work, sums := v.measuringMemory(), make([]float64, len(v.pairs))
	fits := gather.New(v.rows, len(v.pairs))
	v.eachNode(func(_, n int) {
		for _, i := range v.nodes[n].pairs {
			v.predictDelays(d.weighted.Trace(i), v.pairs[i], v.nodes[n])
		}
	})
	parallel.For(v.env.Workers(), len(v.pairs), func(worker, i int) {
		p, delays := v.pairs[i], d.weighted.Trace(i)
		sums[i] = v.measure(v.traces[p.first], v.traces[p.second], delays, d.weights.Trace(i), fits.Trace(i), work[worker])
		simd.Mul(delays, delays, d.weights.Trace(i))
	})
	v.eachNode(func(_, n int) {
		for _, i := range v.nodes[n].pairs {
			simd.Axpy(d.fits.Trace(n), 1/float32(len(v.nodes[n].pairs)), fits.Trace(i))
		}
		runningMean(d.fits.Trace(n), windowRows)
	})
	d.correlation = floats.Sum(sums) / float64(len(v.pairs))
	var totals, counts gather.Position
	var loud, energy float64
	for i, one := range v.pairs {
		totals[one.axis], counts[one.axis] = totals[one.axis]+sums[i], counts[one.axis]+1
		weaker := min(v.energies[one.first], v.energies[one.second])
		loud, energy = loud+weaker*sums[i], energy+weaker
	}
	d.best = d.correlation
	if energy > 0 {
		d.best = max(d.best, loud/energy)
	}
	for axis, total := range totals {
		d.best = max(d.best, total/(counts[axis]+1))
	}
	return d
}

// predictDelays sets a pair's delay at each row, by a node's slopes.
func (v *volume) predictDelays(delays []float32, p pair, one node) {
	var terms [gather.MaxSpatialAxes * (1 + gather.MaxSpatialAxes)]float32
	clear(delays)
	for column, term := range v.terms(terms[:one.slopes.Traces], p, one) {
		simd.Axpy(delays, term, one.slopes.Trace(column))
	}
}

// terms sets and returns what each column of a node's slopes adds to a pair's delay.
func (v *volume) terms(terms []float32, p pair, one node) []float32 {
	axes, away := v.layout.Axes, spatial.Lag(one.centre, p.middle)
	for axis := range axes {
		terms[axis] = float32(p.lag[axis])
		for along := range axes {
			terms[axes*(1+axis)+along] = float32(p.lag[axis] * away[along])
		}
	}
	return terms
}

// regress fits each node's slopes, as linear functions of position, to the delays
// of the pairs around it. Weights fall as a Gaussian in space and exponentially in time.
// It returns that Gaussian's standard deviation.
func (v *volume) regress(d pairDelays, smoothing, ridge float64) float64 {
	const cutoff, mostPairs = 2.2, 1000 // standard deviations, and pairs that are looked at
	axes := v.layout.Axes
	width := regressionWidth * v.centres.Spacing * math.Pow(smoothing, 1/float64(axes)) * 2 / float64(axes)
	length := regressionRows * smoothing
	// These match the variance of a triangle with the caller's radius.
	if v.opt.Rect2 > 0 {
		width = max(float64(v.opt.Rect2)/math.Sqrt(6), v.centres.Spacing/cutoff)
	}
	if v.opt.Rect1 > 0 {
		length = float64(v.opt.Rect1) / float64(v.block) / math.Sqrt(12)
	}
	if len(v.nodes) == 1 {
		width = max(width, v.centres.Spacing/2)
	}
	nearby := int(math.Pow((cutoff*width+v.centres.Spacing/2)/v.centres.Radius(1), float64(axes))) + 1
	unknowns := axes * (1 + axes)
	sums := simd.Triangle(unknowns)
	// In four axes a wide window holds far more pairs than its slopes need, so one in a few stands for them all.
	stride := max(int(float64(nearby*len(v.pairs)/len(v.nodes))/v.pooling/mostPairs), 1)
	memory, cells := make([][]float32, v.env.Workers()), make([][]simd.Cell, v.env.Workers())
	listed := make([]struct {
		pairs    []int
		nearness []float32
	}, len(cells))
	for i := range cells {
		cells[i] = make([]simd.Cell, simd.Triangle(unknowns+1)+simd.PanelWidth*(unknowns+2))
	}
	v.eachNode(func(worker, n int) {
		one := v.nodes[n]
		pairs, nearness := listed[worker].pairs[:0], listed[worker].nearness[:0]
		for _, other := range v.centres.Nearest(one.centre, nearby) {
			for _, i := range v.nodes[other.Trace].pairs {
				if (i+n)%stride != 0 {
					continue
				}
				if away := v.layout.Distance(one.centre, v.pairs[i].middle) / width; away < cutoff || other.Trace == n {
					pairs, nearness = append(pairs, i), append(nearness, float32(-min(away, cutoff)*min(away, cutoff)/2))
				}
			}
		}
		simd.Exp(nearness, nearness)
		simd.Scale(nearness, float32(stride), nearness)
		listed[worker].pairs, listed[worker].nearness = pairs, nearness
		columns := sums + unknowns
		if size := len(pairs)*(columns+2*v.rows) + v.rows*columns; len(memory[worker]) < size {
			memory[worker] = make([]float32, 2*size)
		}
		products := simd.RowMajor(len(pairs), columns, memory[worker][:len(pairs)*columns])
		measured := simd.RowMajor(len(pairs), 2*v.rows, memory[worker][len(pairs)*columns:][:len(pairs)*2*v.rows])
		for j, i := range pairs {
			row := products.Row(j)
			terms := v.terms(row[sums:], v.pairs[i], one)
			for a, term := range terms {
				if a < simd.CellLanes/2 {
					for b, other := range terms[:a+1] {
						row[b] = term * other
					}
				} else {
					simd.Scale(row[:a+1], term, terms[:a+1])
				}
				row = row[a+1:]
			}
			simd.Scale(measured.Row(j)[:v.rows], nearness[j], d.weights.Trace(i))
			simd.Scale(measured.Row(j)[v.rows:], nearness[j], d.weighted.Trace(i))
		}
		// The normal equations of each row: a triangle, then the right side.
		normal := simd.RowMajor(v.rows, columns, memory[worker][len(pairs)*(columns+2*v.rows):][:v.rows*columns])
		simd.MatMul(normal.Block(0, 0, v.rows, sums), measured.Block(0, 0, len(pairs), v.rows).T(), products.Block(0, 0, len(pairs), sums), 1)
		simd.MatMul(normal.Block(0, sums, v.rows, unknowns), measured.Block(0, v.rows, len(pairs), v.rows).T(), products.Block(0, sums, len(pairs), unknowns), 1)
		v.count(2 * v.rows * len(pairs) * columns)
		smoothRows(normal, float32(math.Exp(-1/length)))
		v.solveRows(one, normal, width, float32(ridge), cells[worker])
	})
	return width
}

// smoothRows adds to each row the others, times decay to the power of their distance.
func smoothRows(m simd.Matrix, decay float32) {
	for row := 1; row < m.Rows; row++ {
		simd.Axpy(m.Row(row), decay, m.Row(row-1))
	}
	simd.Scale(m.Row(m.Rows-1), 1/(1-decay*decay), m.Row(m.Rows-1))
	for row := m.Rows - 2; row >= 0; row-- {
		simd.Axpy(m.Row(row), decay, m.Row(row+1))
	}
	simd.Scale(m.Data, 1-decay*decay, m.Data)
}

// solveRows solves a node's normal equations, a row to each lane. Where nothing
// was measured the slopes stay as they were, and their rates of change go to zero.
func (v *volume) solveRows(one node, normal simd.Matrix, width float64, ridge float32, scratch []simd.Cell) {
	axes, unknowns := v.layout.Axes, one.slopes.Traces
	anchor := float32(slopeAnchor * v.recorded.Spacing * v.recorded.Spacing)
	matrix, panel := scratch[:simd.Triangle(unknowns+1)], scratch[simd.Triangle(unknowns+1):]
	for first := 0; first < v.rows; first += simd.CellLanes {
		clear(matrix)
		lanes := min(simd.CellLanes, v.rows-first)
		for lane := range lanes {
			for i, sum := range normal.Row(first + lane) {
				matrix[i].Re[lane] = sum
			}
			for axis := range axes {
				diagonal := &matrix[simd.Triangle(axis)+axis].Re[lane]
				hold := anchor + 1e-4**diagonal
				*diagonal += hold
				matrix[simd.Triangle(unknowns)+axis].Re[lane] += hold * one.slopes.At(first+lane, axis)
				for along := range axes {
					rate, reach := axes*(1+axis)+along, float32(width/v.layout.Metric[along])
					matrix[simd.Triangle(rate)+rate].Re[lane] += (ridge**diagonal + float32(v.recorded.Spacing*v.recorded.Spacing)) * reach * reach
				}
			}
		}
		simd.SweepPanel(matrix, nil, panel, unknowns, anchor/2)
		for i := range unknowns {
			copy(one.slopes.Trace(i)[first:], matrix[simd.Triangle(unknowns)+i].Re[:lanes])
		}
	}
}

// trendReach returns the distance over which the nodes' rates of change level off. It tries
// them a few smoothing widths away: those of hyperbolas hold, and those of rough reflectors do not.
func (v *volume) trendReach(fits *gather.Gather, width float64) float64 {
	const probes = 128
	axes, apart := v.layout.Axes, trendTestWidths*width
	var products, squares, distance float64
	for _, n := range spatial.Spread(v.centres.Traces, probes) {
		one := v.nodes[n]
		for side := range 2 * axes {
			place := one.centre
			place[side/2] += float64(1-2*(side%2)) * apart / v.layout.Metric[side/2]
			other := v.nodes[v.centres.Nearest(place, 1)[0].Trace]
			away := spatial.Lag(one.centre, other.centre)
			for row, fit := range fits.Trace(n) {
				for axis := range axes {
					var change float64
					for along := range axes {
						change += away[along] * float64(one.slopes.At(row, axes*(1+axis)+along))
					}
					weight := float64(fit*fit) * change
					products, squares = products+weight*float64(other.slopes.At(row, axis)-one.slopes.At(row, axis)), squares+weight*change
					distance += weight * change * v.layout.Distance(one.centre, other.centre)
				}
			}
		}
	}
	if !(squares > 0) {
		return width
	}
	held := min(max(products/squares, 0.05), 0.95)
	// The reach nearly solves tanh(distance / reach) = held distance / reach.
	return distance / squares * held / math.Sqrt(1-held*held*held)
}

// onTraces blends the nearest nodes' slopes at every trace. A node's trend levels
// off with distance.
func (v *volume) onTraces(fits *gather.Gather, reach float64) Field {
	axes, traces := v.layout.Axes, len(v.layout.At)
	coarse := moveout.Flat(v.layout, v.rows)
	confidence := gather.New(v.rows, traces)
	parallel.For(v.env.Workers(), traces, func(_, ix int) {
		near := v.centres.Nearest(v.layout.At[ix], 4*axes)
		for i, share := range near.Shares(max(v.centres.Spacing, near[0].Distance) * nodeBlendWidth) {
			one, trend := v.nodes[near[i].Trace], share
			if distance := near[i].Distance / reach; distance > 0 {
				trend *= math.Tanh(distance) / distance
			}
			away := spatial.Lag(one.centre, v.layout.At[ix])
			for axis, slopes := range coarse.Slopes {
				simd.Axpy(slopes.Trace(ix), float32(share), one.slopes.Trace(axis))
				for along := range axes {
					simd.Axpy(slopes.Trace(ix), float32(trend*away[along]), one.slopes.Trace(axes*(1+axis)+along))
				}
			}
			simd.Axpy(confidence.Trace(ix), float32(share), fits.Trace(near[i].Trace))
		}
		toConfidence(confidence.Trace(ix), max(0, near[0].Distance-v.centres.Spacing)/v.recorded.Spacing)
	})
	for axis, slopes := range coarse.Slopes {
		coarse.Slopes[axis] = v.alongTime(v.bounded(slopes))
	}
	return Field{coarse, func() *gather.Gather { return v.alongTime(confidence) }, v.pooling, float64(v.operations.Load())}
}
