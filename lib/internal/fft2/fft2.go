// Package fft2 holds unitary 2-D Fourier transforms in float32, for solvers
// that repeat one thousands of times. Each butterfly is a small matrix product
// over all columns at once, so the vector kernels do the work.
//
// The kernel is exp(-2 pi i (f t + k x)). Plans hold scratch memory, so each
// goroutine needs its own.
package fft2

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// axis transforms the columns of an array that holds n rows of real parts and
// then n rows of imaginary parts, by Stockham's algorithm.
type axis struct {
	n      int
	stages []stage
}

// stage holds a matrix for each twiddle, which takes radix real and radix
// imaginary rows to as many: [0] for the transform and [1] for its inverse.
type stage struct {
	radix       int
	butterflies [2][]float32
}

func newAxis(n int) axis {
	a := axis{n: n}
	for left := n; left > 1; {
		s := stage{radix: radixOf(left)}
		r, unitary := s.radix, 1/math.Sqrt(float64(s.radix))
		for direction, sign := range [2]float64{-1, 1} {
			s.butterflies[direction] = make([]float32, 4*r*left)
			for i := range r * left {
				twiddle, k, j := i/(r*r), i/r%r, i%r
				sin, cos := math.Sincos(sign * 2 * math.Pi * float64(k) * (float64(j)/float64(r) + float64(twiddle)/float64(left)))
				top := s.butterflies[direction][twiddle*4*r*r+k*2*r:]
				bottom := top[2*r*r:]
				top[j], top[r+j] = float32(unitary*cos), float32(-unitary*sin)
				bottom[j], bottom[r+j] = -top[r+j], top[j]
			}
		}
		a.stages, left = append(a.stages, s), left/r
	}
	return a
}

// radixOf returns the largest factor for which a product needs no packing, or
// n if it has none.
func radixOf(n int) int {
	for radix := 12; radix > 1; radix-- {
		if n%radix == 0 {
			return radix
		}
	}
	return n
}

// transform destroys both arrays, and returns first the one with the result.
func (a axis) transform(in, out []float32, columns, direction int) (result, spare []float32) {
	plane, run := a.n*columns, columns
	for _, s := range a.stages {
		r := s.radix
		for twiddle := range plane / (r * run) {
			from := simd.Matrix{Data: in[twiddle*run:], Rows: 2 * r, Cols: run, RowStride: plane / r, ColStride: 1}
			for part := range 2 {
				butterfly := simd.RowMajor(r, 2*r, s.butterflies[direction][(2*twiddle+part)*2*r*r:])
				simd.MatMul(simd.RowMajor(r, run, out[part*plane+twiddle*r*run:]), butterfly, from, 1)
			}
		}
		in, out, run = out, in, run*r
	}
	return in, out
}

// plan transforms across traces, transposes, and transforms along time. Rows
// are padded to whole vectors.
type plan struct {
	time, space  axis
	wide, narrow int       // padded lengths of a row of samples and of wavenumbers
	gains        []float32 // of each wavenumber that is kept
	in, out      []float32
}

func newPlan(samples, traces int, gains []float32) plan {
	const lanes = 16
	whole := func(n int) int { return (n + lanes - 1) / lanes * lanes }
	p := plan{time: newAxis(samples), space: newAxis(traces), wide: whole(samples), narrow: whole(len(gains)), gains: gains}
	size := 2 * max(traces*p.wide, samples*p.narrow)
	p.in, p.out = simd.Aligned(size), simd.Aligned(size)
	return p
}

// forward transforms the traces in p.in.
func (p *plan) forward(spectrum []complex64) {
	byTrace, bySample := p.space.transform(p.in, p.out, p.wide, 0)
	clear(bySample)
	for part := range 2 {
		to := bySample[part*p.time.n*p.narrow:]
		for k, gain := range p.gains {
			for it, v := range byTrace[(part*p.space.n+k)*p.wide:][:p.time.n] {
				to[it*p.narrow+k] = gain * v
			}
		}
	}
	result, _ := p.time.transform(bySample, byTrace, p.narrow, 0)
	for f := range p.time.n {
		join(spectrum[f*len(p.gains):][:len(p.gains)], result[f*p.narrow:], result[(p.time.n+f)*p.narrow:])
	}
}

// adjoint returns the real and then the imaginary traces, each p.wide long.
func (p *plan) adjoint(spectrum []complex64) []float32 {
	clear(p.in)
	for f := range p.time.n {
		separate(p.in[f*p.narrow:], p.in[(p.time.n+f)*p.narrow:], spectrum[f*len(p.gains):][:len(p.gains)])
	}
	bySample, byTrace := p.time.transform(p.in, p.out, p.narrow, 1)
	clear(byTrace)
	for part := range 2 {
		from := bySample[part*p.time.n*p.narrow:]
		for k, gain := range p.gains {
			to := byTrace[(part*p.space.n+k)*p.wide:][:p.time.n]
			for it := range to {
				to[it] = gain * from[it*p.narrow+k]
			}
		}
	}
	result, _ := p.space.transform(byTrace, bySample, p.wide, 1)
	return result
}

func join(values []complex64, reals, imaginaries []float32) {
	reals, imaginaries = reals[:len(values)], imaginaries[:len(values)]
	for i := range values {
		values[i] = complex(reals[i], imaginaries[i])
	}
}

func separate(reals, imaginaries []float32, values []complex64) {
	reals, imaginaries = reals[:len(values)], imaginaries[:len(values)]
	for i, v := range values {
		reals[i], imaginaries[i] = real(v), imag(v)
	}
}
