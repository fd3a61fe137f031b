// Package series holds the constants that the generated elementary functions
// share with their Go twins. Coefficients are Taylor's, highest power first.
package series

const (
	// Rounder, added to a small float32, leaves the nearest integer in its low bits.
	Rounder = 3 << 22
	// ExpLimit bounds an exponent so that the result is a normal float32.
	ExpLimit = 87
	// SaturationLimit bounds the exponent in tanh and the sigmoid: beyond it
	// they are flat, and the square of the sigmoid is still a normal float32.
	SaturationLimit = 40
)

var (
	// Expm1 is (exp(r) - 1) / r, for |r| up to ln(2) / 2.
	Expm1 = [...]float32{1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1}
	// Sin is sin(r) / r in powers of r squared, for |r| up to pi / 2.
	Sin = [...]float32{-1. / 39916800, 1. / 362880, -1. / 5040, 1. / 120, -1. / 6, 1}
	// Cos is cos(r) in powers of r squared, for |r| up to pi / 2.
	Cos = [...]float32{1. / 479001600, -1. / 3628800, 1. / 40320, -1. / 720, 1. / 24, -1. / 2, 1}
)
