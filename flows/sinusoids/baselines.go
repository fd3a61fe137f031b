package main

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
)

// smooth minimises the misfit plus the energy of the second derivative. It has
// no preconditioner, so it gets all the iterations that it needs.
func smooth(restrict linop.Operator, known []float32) ([]float32, error) {
	const weight = 0.3
	stencil := [3]float32{weight, -2 * weight, weight}
	curvature := linop.New(samples-2, samples, func(out, in []float32) {
		clear(out)
		for shift, tap := range stencil {
			simd.Axpy(out, tap, in[shift:][:len(out)])
		}
	}, func(out, in []float32) {
		clear(out)
		for shift, tap := range stencil {
			simd.Axpy(out[shift:][:len(in)], tap, in)
		}
	})
	signal := make([]float32, samples)
	_, err := solve.LSQR(linop.Stack(restrict, curvature), append(known, make([]float32, samples-2)...), signal, 0, solve.Options{Iterations: 2 * samples})
	return signal, err
}

// principalComponents returns the method that fits the examples' strongest
// components. They are taken about zero, so they span the mean too.
func principalComponents(examples *gather.Gather, env task.Env) (method, error) {
	rows, products := simd.RowMajor(examples.Traces, samples, examples.Data), make([]float32, samples*samples)
	simd.MatMul(simd.RowMajor(samples, samples, products), rows.T(), rows, env.Workers())
	covariance := mat.NewSymDense(samples, nil)
	for i, product := range products {
		covariance.SetSym(i/samples, i%samples, float64(product))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return nil, errors.New("the principal components did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors) // the strongest come last
	strongest := simd.RowMajor(samples, codeLength, make([]float32, samples*codeLength))
	for i := range strongest.Data {
		strongest.Data[i] = float32(vectors.At(i/codeLength, samples-1-i%codeLength))
	}
	times := func(m simd.Matrix) func(out, in []float32) {
		return func(out, in []float32) {
			simd.MatMul(simd.RowMajor(m.Rows, 1, out), m, simd.RowMajor(m.Cols, 1, in), 1)
		}
	}
	basis := linop.New(samples, codeLength, times(strongest), times(strongest.T()))
	return func(restrict linop.Operator, known []float32) ([]float32, error) {
		code := make([]float32, codeLength)
		_, err := solve.LSQR(linop.Chain(restrict, basis), known, code, 0, solve.Options{Iterations: iterations})
		return linop.Apply(basis, code), err
	}, nil
}
