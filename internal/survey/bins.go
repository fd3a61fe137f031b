package survey

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// BinGrid says where the bins of a survey lie in its frame.
type BinGrid struct {
	zero, PerInline, PerCrossline complex128
	inlineStep, crosslineStep     float64
	misfit                        float64 // root mean square
	standardError                 float64 // of the lines' direction, in radians
}

// Centre returns where a bin lies.
func (b *BinGrid) Centre(inline, crossline float64) complex128 {
	return b.zero + b.PerInline*complex(inline, 0) + b.PerCrossline*complex(crossline, 0)
}

// Numbers is the inverse of centre.
func (b *BinGrid) Numbers(at complex128) (inline, crossline float64) {
	at -= b.zero
	return imag(at/b.PerCrossline) / imag(b.PerInline/b.PerCrossline), imag(at/b.PerInline) / imag(b.PerCrossline/b.PerInline)
}

// FitBins returns the grid on which iline and xline lie, or nil if they follow none.
func FitBins(sample []segy.Header, f *Frame) *BinGrid {
	return FitBinsOf(sample, f, StandardAttribute(InlineKey), StandardAttribute(CrosslineKey))
}

// FitBinsOf is FitBins for any two line numbers.
func FitBinsOf(sample []segy.Header, f *Frame, inline, crossline Attribute) *BinGrid {
	values := func(a Attribute) []float64 { return mapped(sample, func(h segy.Header) float64 { return a.Value(&h) }) }
	b := fitBinsTo(values(inline), values(crossline), mapped(sample, func(h segy.Header) complex128 {
		if Holds(&h, BinPoint) {
			return f.Locate(&h, BinPoint)
		}
		return f.Locate(&h, Midpoint)
	}))
	if b == nil || b.misfit > max(cmplx.Abs(b.PerInline)*b.inlineStep, cmplx.Abs(b.PerCrossline)*b.crosslineStep)/2 {
		return nil
	}
	return b
}

func fitBinsTo(inlines, crosslines []float64, points []complex128) *BinGrid {
	numbers, places := make([][]float64, len(points)), make([][]float64, len(points))
	for i, at := range points {
		numbers[i], places[i] = []float64{inlines[i], crosslines[i]}, []float64{real(at), imag(at)}
	}
	fit := FitLinear(numbers, places)
	if fit.Rank < 2 {
		return nil
	}
	column := func(k int) complex128 { return complex(fit.Slopes.At(k, 0), fit.Slopes.At(k, 1)) }
	b := &BinGrid{
		zero: complex(fit.At([]float64{0, 0}, 0), fit.At([]float64{0, 0}, 1)), PerInline: column(0), PerCrossline: column(1),
		inlineStep: lattice.CommonDivisor(inlines), crosslineStep: lattice.CommonDivisor(crosslines), misfit: math.Hypot(fit.Misfits[0], fit.Misfits[1]),
		standardError: min(fit.Misfits[0], fit.Misfits[1]) / (cmplx.Abs(column(1)) * stat.StdDev(crosslines, nil) * math.Sqrt(float64(len(points)))),
	}
	if !(math.Abs(math.Sin(cmplx.Phase(b.PerInline/b.PerCrossline))) > 0.1) {
		return nil
	}
	return b
}
