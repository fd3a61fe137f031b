package gradinterp

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/simd"
)

// Order says how often a channel is differentiated along each axis, from 0 to 2.
type Order struct{ Receiver, Source int }

// Spacing is the signed distance between receivers and between shots, in the
// unit of the derivatives. A zero stands for 1.
type Spacing struct{ Receiver, Source float64 }

// Shape is the size of a cube.
type Shape struct{ Samples, Receivers, Shots int }

const highestOrder = 2

func (o Order) check(shape Shape) error {
	if min(o.Receiver, o.Source) < 0 || max(o.Receiver, o.Source) > highestOrder {
		return fmt.Errorf("a derivative's order must be from 0 to %d along each axis", highestOrder)
	}
	if o.Source > 0 && shape.Shots < 2 {
		return errors.New("a derivative along the source needs more than one shot, on axis 3")
	}
	if o.Receiver > 0 && shape.Receivers < 2 {
		return errors.New("a derivative along the receiver needs more than one trace, on axis 2")
	}
	return nil
}

// perTrace is the factor that turns a derivative per unit length into one per trace.
func (o Order) perTrace(spacing Spacing) float64 {
	power := func(length float64, order int) float64 {
		if length == 0 {
			return 1
		}
		return math.Pow(length, float64(order))
	}
	return power(spacing.Receiver, o.Receiver) * power(spacing.Source, o.Source)
}

// Derivative returns the operator that differentiates a complete cube: shot
// after shot, time fastest. It differentiates the smoothest band-limited curve
// through the traces, so it is accurate nearly to Nyquist and, unlike a Fourier
// derivative, does not ring from the ends of an axis.
func Derivative(shape Shape, order Order, spacing Spacing) (linop.Operator, error) {
	if err := order.check(shape); err != nil {
		return nil, err
	}
	size := shape.Samples * shape.Receivers * shape.Shots
	along := func(n, order, inner int) linop.Operator {
		if order == 0 {
			return linop.Identity(size)
		}
		m := differentiator(n, order)
		return linop.New(size, size,
			func(out, in []float32) { multiply(simd.MatMul, out, m, in, inner) },
			func(out, in []float32) { multiply(simd.MatMul, out, m.T(), in, inner) })
	}
	return linop.Scale(float32(1/order.perTrace(spacing)), linop.Chain(
		along(shape.Receivers, order.Receiver, shape.Samples),
		along(shape.Shots, order.Source, shape.Samples*shape.Receivers))), nil
}

// differentiator returns the best linear estimate of a derivative from the
// samples: their cross-covariance times the inverse of the samples' own.
func differentiator(n, order int) simd.Matrix {
	b := newBasis(n, math.Pi/2)
	toeplitz := func(order int) *mat.Dense {
		lags := make([]float64, 2*n)
		for i := range lags {
			lags[i] = b.covariance(order, 0, i-n)
		}
		m := mat.NewDense(n, n, nil)
		m.Apply(func(i, j int, _ float64) float64 { return lags[n+i-j] }, m)
		return m
	}
	var transposed mat.Dense
	// Every wavenumber has power, so the covariance is well conditioned.
	_ = transposed.Solve(toeplitz(0), toeplitz(order).T())
	return narrow(transposed.T())
}
