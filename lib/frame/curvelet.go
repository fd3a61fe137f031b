package frame

import (
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tracefill/tracefill/lib/gather"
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
	plan                     *signal.FK
	spectrum                 []complex128
	wedges                   []*wedge
}

type wedge struct {
	cells         []cell
	rows, columns int // of the rectangle; frequency varies along a row
	offset        int // of its first coefficient
	rectangle     []complex128
	column        []complex128
	along, across *fourier.CmplxFFT
}

// cell is one point of the spectrum as a wedge sees it.
type cell struct {
	f, k                int32 // signed bins
	bin, wrapped        int32 // in the spectrum and in the rectangle
	opposite            bool  // the wedge lies opposite the stored half of the spectrum
	analysis, synthesis float32
}

// Curvelets returns the curvelet frame, with curvelets at the finest scale too.
// The gather is padded, so that its opposite edges do not meet.
func Curvelets(samples, traces, threads int) linop.Operator {
	const padding = 16
	c := &curvelets{samples: samples, traces: traces, threads: threads}
	c.plan = signal.NewFK(signal.FastLength(samples+padding), signal.FastLength(traces+padding))
	c.spectrum = make([]complex128, c.plan.Bins()*c.plan.Traces())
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
			w.rectangle[at.wrapped] = at.turned(scaled(c.spectrum[at.bin], float64(at.analysis)))
		}
		w.transform(w.along.Sequence, w.across.Sequence)
		to := coefficients[w.offset:]
		for i, v := range w.rectangle {
			to[2*i], to[2*i+1] = float32(real(v)), float32(imag(v))
		}
	})
}

func (c *curvelets) synthesise(data, coefficients []float32) {
	parallel.For(c.threads, len(c.wedges), func(_, index int) {
		w := c.wedges[index]
		from := coefficients[w.offset:][:2*len(w.rectangle)]
		for i := range w.rectangle {
			w.rectangle[i] = complex(float64(from[2*i]), float64(from[2*i+1]))
		}
		if !allZero(from) {
			w.transform(w.along.Coefficients, w.across.Coefficients)
		}
	})
	clear(c.spectrum)
	for _, w := range c.wedges {
		for _, at := range w.cells {
			c.spectrum[at.bin] += at.turned(scaled(w.rectangle[at.wrapped], float64(at.synthesis)))
		}
	}
	c.plan.Inverse(&gather.Gather{Samples: c.samples, Traces: c.traces, Data: data}, c.spectrum)
}

func (at cell) turned(v complex128) complex128 {
	if at.opposite {
		return cmplx.Conj(v)
	}
	return v
}

func (w *wedge) transform(along, across func(dst, src []complex128) []complex128) {
	for row := range w.rows {
		values := w.rectangle[row*w.columns:][:w.columns]
		along(values, values)
	}
	for column := range w.columns {
		for row := range w.column {
			w.column[row] = w.rectangle[row*w.columns+column]
		}
		for row, v := range across(w.column, w.column) {
			w.rectangle[row*w.columns+column] = v
		}
	}
}
