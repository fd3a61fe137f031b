package deepprior

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

const interpolatorTaps = 8

// derivative is the difference along events between neighbouring traces,
//
//	(D u)(t, x) = w (u(t + p/2, x + 1) - u(t - p/2, x)),
//
// read by sinc interpolation, which stays true on steep and aliased events. It is
// zero on the last trace, and where an event leaves the traces' ends. Hale's
// directional Laplacian is D'D.
type derivative struct {
	samples int
	reads   [][2]read // for each sample but those of the last trace
}

type read struct {
	first int32
	taps  [interpolatorTaps]float32
}

// newDerivative returns D for a slope p in samples per trace, and weights w.
func newDerivative(p, w *gather.Gather) *derivative {
	n := p.Samples
	d := &derivative{samples: n, reads: make([][2]read, len(p.Data)-n)}
	for i := range d.reads {
		it, half := i%n, float64(p.Data[i]+p.Data[i+n])/4
		if math.Abs(half) > float64(min(it, n-1-it))+0.5 {
			continue
		}
		weight := (w.Data[i] + w.Data[i+n]) / 2
		d.reads[i] = [2]read{readAt(i-it, n, float64(it)-half, -weight), readAt(i-it+n, n, float64(it)+half, weight)}
	}
	return d
}

// interpolators holds the taps for times between the two middle ones.
var interpolators = func() (table [256][interpolatorTaps]float32) {
	for phase := range table {
		for k := range interpolatorTaps {
			var impulse [interpolatorTaps]float32
			impulse[k] = 1
			table[phase][k] = signal.SincAt(impulse[:], interpolatorTaps/2-1+float32(phase)/float32(len(table)))
		}
	}
	return table
}()

// readAt interpolates the trace at start. Its end samples hold beyond its ends.
func readAt(start, samples int, t float64, weight float32) read {
	tick := int(math.Round((t + interpolatorTaps) * float64(len(interpolators))))
	first := tick/len(interpolators) - interpolatorTaps - (interpolatorTaps/2 - 1)
	inside := min(max(first, 0), samples-interpolatorTaps)
	r := read{first: int32(start + inside)}
	for k, tap := range interpolators[tick%len(interpolators)] {
		r.taps[min(max(first+k, 0), samples-1)-inside] += weight * tap
	}
	return r
}

func (r *read) from(u []float32) float32 {
	x, t := (*[interpolatorTaps]float32)(u[r.first:]), &r.taps
	return (t[0]*x[0] + t[1]*x[1]) + (t[2]*x[2] + t[3]*x[3]) + ((t[4]*x[4] + t[5]*x[5]) + (t[6]*x[6] + t[7]*x[7]))
}

func (r *read) spread(u []float32, v float32) {
	x, t := (*[interpolatorTaps]float32)(u[r.first:]), &r.taps
	x[0], x[1], x[2], x[3] = x[0]+v*t[0], x[1]+v*t[1], x[2]+v*t[2], x[3]+v*t[3]
	x[4], x[5], x[6], x[7] = x[4]+v*t[4], x[5]+v*t[5], x[6]+v*t[6], x[7]+v*t[7]
}

// laplacian sets out to D'D u.
func (d *derivative) laplacian(out, u []float32) {
	clear(out)
	for i := range d.reads {
		left, right := &d.reads[i][0], &d.reads[i][1]
		difference := left.from(u) + right.from(u)
		left.spread(out, difference)
		right.spread(out, difference)
	}
}

// penalty measures how much a wavefield changes along a slope field.
type penalty struct {
	slope, anisotropy *gather.Gather
	squared           bool
	along             *derivative
	work              []float32
}

// newPenalty returns the energy u' L u, with the anisotropy w inside L = D' w^2 D.
// If squared it is the paper's |w L u|^2, with D per unit of length along events.
// A nil anisotropy is 1.
func newPenalty(slope, anisotropy *gather.Gather, squared bool) *penalty {
	if anisotropy == nil {
		anisotropy = gather.FullMask(slope.Samples, slope.Traces).Weights()
	}
	p := &penalty{slope: slope, anisotropy: anisotropy, squared: squared}
	weights := anisotropy
	if squared {
		weights, p.work = slope.Clone(), make([]float32, len(slope.Data))
		for i, v := range slope.Data {
			weights.Data[i] = float32(1 / math.Hypot(1, float64(v)))
		}
	}
	p.along = newDerivative(slope, weights)
	return p
}

// evaluate returns the penalty of u, and sets grad to half of its gradient.
func (p *penalty) evaluate(grad, u []float32) float64 {
	if p.squared {
		p.along.laplacian(p.work, u)
		simd.Mul(p.work, p.work, p.anisotropy.Data)
		simd.Mul(p.work, p.work, p.anisotropy.Data)
		p.along.laplacian(grad, p.work)
	} else {
		p.along.laplacian(grad, u)
	}
	return max(float64(simd.Dot(grad, u)), 0)
}
