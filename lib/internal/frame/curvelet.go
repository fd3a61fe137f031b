package frame

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/fft2"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
)

// curvelets is the discrete curvelet transform by wrapping, after Candes,
// Demanet, Donoho and Ying (2006). Smooth windows cut the f-k plane into
// wedges, each of which is wrapped into a small rectangle and transformed back.
// A real gather needs only one wedge of each opposite pair.
type curvelets struct {
	samples, traces, threads int
	plan                     *fft2.Real
	spectrum                 []complex64
	wedges                   []*wedge
}

type wedge struct {
	cells     []cell
	offset    int // of its first coefficient
	rectangle []complex64
	plan      *fft2.Complex
}

// cell is one point of the spectrum as a wedge sees it.
type cell struct {
	f, k         int32 // signed bins
	bin, wrapped int32 // in the spectrum and in the rectangle
	opposite     bool  // the spectrum stores the point's conjugate twin
	weight       float32
}

// Curvelets returns the curvelet frame, with curvelets at the finest scale too.
// The gather is padded, so that its opposite edges do not meet.
func Curvelets(samples, traces, threads int) linop.Operator {
	const padding = 16
	c := &curvelets{samples: samples, traces: traces, threads: threads}
	c.plan = fft2.NewReal(signal.FastLength(samples+padding), signal.FastLength(traces+padding))
	c.spectrum = c.plan.NewSpectrum()
	count := 0
	for _, w := range cutWedges(c.plan) {
		if len(w.cells) > 0 {
			w.wrap()
			w.offset, count = count, count+2*len(w.rectangle)
			c.wedges = append(c.wedges, w)
		}
	}
	return linop.New(samples*traces, count, c.synthesise, c.analyse)
}

func (c *curvelets) analyse(coefficients, data []float32) {
	c.plan.Forward(c.spectrum, &gather.Gather{Samples: c.samples, Traces: c.traces, Data: data})
	parallel.For(c.threads, len(c.wedges), func(_, index int) {
		w := c.wedges[index]
		clear(w.rectangle)
		for _, at := range w.cells {
			w.rectangle[at.wrapped] = at.weigh(c.spectrum[at.bin])
		}
		w.plan.Inverse(w.rectangle)
		store(coefficients[w.offset:], w.rectangle)
	})
}

func (c *curvelets) synthesise(data, coefficients []float32) {
	parallel.For(c.threads, len(c.wedges), func(_, index int) {
		if w := c.wedges[index]; load(w.rectangle, coefficients[w.offset:]) {
			w.plan.Forward(w.rectangle)
		} else {
			clear(w.rectangle)
		}
	})
	clear(c.spectrum)
	for _, w := range c.wedges {
		for _, at := range w.cells {
			c.spectrum[at.bin] += at.weigh(w.rectangle[at.wrapped])
		}
	}
	c.plan.Inverse(&gather.Gather{Samples: c.samples, Traces: c.traces, Data: data}, c.spectrum)
}

func (at cell) weigh(v complex64) complex64 {
	if at.opposite {
		return complex(at.weight*real(v), -at.weight*imag(v))
	}
	return complex(at.weight*real(v), at.weight*imag(v))
}
