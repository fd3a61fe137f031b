package linop

import "github.com/tracefill/tracefill/lib/simd"

// Transpose returns A'.
func Transpose(op Operator) Operator {
	rows, cols := op.Shape()
	return New(cols, rows, op.Adjoint, op.Forward)
}

// Scale returns factor A.
func Scale(factor float32, op Operator) Operator {
	scaled := func(apply func(out, in []float32)) func(out, in []float32) {
		return func(out, in []float32) {
			apply(out, in)
			simd.Scale(out, factor, out)
		}
	}
	rows, cols := op.Shape()
	return New(rows, cols, scaled(op.Forward), scaled(op.Adjoint))
}

// Chain returns the product A B C ... as it is written: the last acts first.
func Chain(first Operator, rest ...Operator) Operator {
	if len(rest) == 0 {
		return first
	}
	inner := Chain(rest[0], rest[1:]...)
	rows, middle := first.Shape()
	_, cols := inner.Shape()
	mustFit(inner, middle, cols)
	between := make([]float32, middle)
	return New(rows, cols, func(y, x []float32) {
		inner.Forward(between, x)
		first.Forward(y, between)
	}, func(x, y []float32) {
		first.Adjoint(between, y)
		inner.Adjoint(x, between)
	})
}

// Sum returns A + B.
func Sum(a, b Operator) Operator {
	rows, cols := a.Shape()
	mustFit(b, rows, cols)
	term := make([]float32, max(rows, cols))
	return New(rows, cols, func(y, x []float32) {
		a.Forward(y, x)
		b.Forward(term[:rows], x)
		accumulate(y, term)
	}, func(x, y []float32) {
		a.Adjoint(x, y)
		b.Adjoint(term[:cols], y)
		accumulate(x, term)
	})
}

// Stack returns [A; B; ...]: one model, with the data laid end to end.
func Stack(first Operator, rest ...Operator) Operator {
	if len(rest) == 0 {
		return first
	}
	below := Stack(rest[0], rest[1:]...)
	split, cols := first.Shape()
	more, _ := below.Shape()
	mustFit(below, more, cols)
	term := make([]float32, cols)
	return New(split+more, cols, func(y, x []float32) {
		first.Forward(y[:split], x)
		below.Forward(y[split:], x)
	}, func(x, y []float32) {
		first.Adjoint(x, y[:split])
		below.Adjoint(term, y[split:])
		accumulate(x, term)
	})
}

// Blocks returns the block-diagonal operator: models and data are both laid end to end.
func Blocks(first Operator, rest ...Operator) Operator {
	if len(rest) == 0 {
		return first
	}
	others := Blocks(rest[0], rest[1:]...)
	rows, cols := first.Shape()
	moreRows, moreCols := others.Shape()
	return New(rows+moreRows, cols+moreCols, func(y, x []float32) {
		first.Forward(y[:rows], x[:cols])
		others.Forward(y[rows:], x[cols:])
	}, func(x, y []float32) {
		first.Adjoint(x[:cols], y[:rows])
		others.Adjoint(x[cols:], y[rows:])
	})
}

func accumulate(sum, term []float32) { simd.Add(sum, sum, term[:len(sum)]) }
