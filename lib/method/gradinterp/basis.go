package gradinterp

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/simd"
)

// basis is the complex sinusoids along one axis, up to Nyquist, with the power
// that is expected of each before the data are seen. Their common period is
// longer than the axis, so the two ends are not tied to each other.
type basis struct {
	wavenumbers []float64 // radians a trace, in rising order
	powers      []float64 // they sum to one
}

// newBasis returns the basis for n traces, with powers 1 / (1 + (k/corner)^2)^2.
func newBasis(n int, corner float64) basis {
	const padding = 16
	if n == 1 {
		return basis{[]float64{0}, []float64{1}}
	}
	b := basis{make([]float64, n+padding), make([]float64, n+padding)}
	for j := range b.powers {
		k := math.Pi * (2*(float64(j)+0.5)/float64(len(b.powers)) - 1)
		b.wavenumbers[j], b.powers[j] = k, math.Pow(1+k*k/(corner*corner), -2)
	}
	floats.Scale(1/floats.Sum(b.powers), b.powers)
	return b
}

// wave returns a derivative of sinusoid j at a position.
func (b basis) wave(j, position, order int) complex128 {
	k := b.wavenumbers[j]
	return cmplx.Rect(math.Pow(k, float64(order)), k*float64(position)+float64(order)*math.Pi/2)
}

// covariance is that of two derivatives, the first of them lag traces further on.
func (b basis) covariance(first, second, lag int) (sum float64) {
	for j, power := range b.powers {
		sum += power * real(b.wave(j, lag, first)*cmplx.Conj(b.wave(j, 0, second)))
	}
	return sum
}

// at returns the sinusoids at the positions, then their first derivatives there,
// and so on for that many orders.
func (b basis) at(positions []int, orders int) complexMatrix {
	var reals, imaginaries []float32
	for order := range orders {
		for _, position := range positions {
			for j := range b.powers {
				v := b.wave(j, position, order)
				reals, imaginaries = append(reals, float32(real(v))), append(imaginaries, float32(imag(v)))
			}
		}
	}
	rows := orders * len(positions)
	return complexMatrix{simd.RowMajor(rows, len(b.powers), reals), simd.RowMajor(rows, len(b.powers), imaginaries), 1}
}

// complexMatrix is real + i sign imaginary.
type complexMatrix struct {
	real, imaginary simd.Matrix
	sign            float32
}

func (m complexMatrix) adjoint() complexMatrix {
	return complexMatrix{m.real.T(), m.imaginary.T(), -m.sign}
}

// along multiplies one axis of a cube of spectra by m; the axes before it hold
// inner values. A spectrum is bins real parts, then bins imaginary parts. It
// destroys in.
func (m complexMatrix) along(out, in []float32, inner, bins int) {
	multiply(simd.MatMul, out, m.real, in, inner)
	for spectrum := range slices.Chunk(in, 2*bins) {
		reals, imaginaries := spectrum[:bins], spectrum[bins:]
		for f, v := range reals {
			reals[f], imaginaries[f] = -m.sign*imaginaries[f], m.sign*v
		}
	}
	multiply(simd.MatMulAdd, out, m.imaginary, in, inner)
}

// multiply applies a matrix product along the axis of a cube whose step is inner.
func multiply(product func(c, a, b simd.Matrix, threads int), out []float32, m simd.Matrix, in []float32, inner int) {
	for slab := range len(in) / (m.Cols * inner) {
		product(simd.RowMajor(m.Rows, inner, out[slab*m.Rows*inner:][:m.Rows*inner]), m,
			simd.RowMajor(m.Cols, inner, in[slab*m.Cols*inner:][:m.Cols*inner]), 1)
	}
}

func narrow(m mat.Matrix) simd.Matrix {
	rows, cols := m.Dims()
	data := make([]float32, rows*cols)
	for i := range data {
		data[i] = float32(m.At(i/cols, i%cols))
	}
	return simd.RowMajor(rows, cols, data)
}
