package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/tracefill/tracefill/lib/simd/internal/series"
)

func init() {
	register("functions", func(k *kit) {
		unary(k, "tanh", k.tanh)
		unary(k, "sigmoid", k.sigmoid)
		unary(k, "exp", k.exp)

		k.function("sinCos", "func(sin, cos, x []float32)")
		sin, cos, x := k.base("sin"), k.base("cos"), k.base("x")
		k.each(k.length("x"), func(at cursor) {
			s, c := k.sinCos(at.load(x))
			at.store(s, sin)
			at.store(c, cos)
		})
		k.end()

		adam(k)
	})
}

func unary(k *kit, name string, function func(vector) vector) {
	k.function(name, "func(out, x []float32)")
	out, x := k.base("out"), k.base("x")
	k.each(k.length("x"), func(at cursor) { at.store(function(at.load(x)), out) })
	k.end()
}

// polynomial evaluates the coefficients, highest power first, at x.
func (k *kit) polynomial(x vector, coefficients []float32) vector {
	sum := k.copyOf(k.constant(coefficients[0]))
	for _, c := range coefficients[1:] {
		k.VFMADD213PS(k.constant(c), x, sum)
	}
	return sum
}

// reduce replaces x by x - n*period for the nearest whole n, which it returns in
// the low bits of a vector. The period comes in two parts to keep its precision.
func (k *kit) reduce(x vector, period float64) vector {
	shifted, n := k.copyOf(k.constant(series.Rounder)), k.vec()
	k.VFMADD231PS(k.constant(float32(1/period)), x, shifted)
	k.VSUBPS(k.constant(series.Rounder), shifted, n)
	high := float32(period)
	k.VFNMADD231PS(k.constant(high), n, x)
	k.VFNMADD231PS(k.constant(float32(period-float64(high))), n, x)
	return shifted
}

// expParts returns a power of two and a rest with exp(x) = power * (1 + rest).
// It destroys x.
func (k *kit) expParts(x vector, limit float32) (power, rest vector) {
	// In this operand order a NaN survives.
	k.VMINPS(x, k.copyOf(k.constant(limit)), x)
	k.VMAXPS(x, k.copyOf(k.constant(-limit)), x)
	power = k.reduce(x, math.Ln2)
	k.VPSLLD(operand.U8(23), power, power)
	k.VPADDD(k.constant(1), power, power)
	rest = k.polynomial(x, series.Expm1[:])
	k.VMULPS(x, rest, rest)
	return power, rest
}

// exp destroys x, as do sigmoid, tanh and sinCos.
func (k *kit) exp(x vector) vector {
	power, rest := k.expParts(x, series.ExpLimit)
	k.VFMADD213PS(power, power, rest)
	return rest
}

func (k *kit) sigmoid(x vector) vector {
	k.VXORPS(k.bits(1<<31), x, x)
	power, rest := k.expParts(x, series.SaturationLimit)
	one := k.copyOf(k.constant(1))
	k.VFMADD213PS(power, power, rest)
	k.VADDPS(one, rest, rest)
	k.VDIVPS(rest, one, rest)
	return rest
}

// tanh is e / (e + 2) with e = exp(2x) - 1, which keeps its precision near zero.
func (k *kit) tanh(x vector) vector {
	k.VADDPS(x, x, x)
	power, rest := k.expParts(x, series.SaturationLimit)
	e := k.vec()
	k.VSUBPS(k.constant(1), power, e)
	k.VFMADD231PS(power, rest, e)
	k.VADDPS(k.constant(2), e, rest)
	k.VDIVPS(rest, e, e)
	return e
}

func (k *kit) sinCos(x vector) (sin, cos vector) {
	sign, square := k.reduce(x, math.Pi), k.vec()
	k.VPSLLD(operand.U8(31), sign, sign)
	k.VMULPS(x, x, square)
	sin, cos = k.polynomial(square, series.Sin[:]), k.polynomial(square, series.Cos[:])
	k.VMULPS(x, sin, sin)
	k.VXORPS(sign, sin, sin)
	k.VXORPS(sign, cos, cos)
	return sin, cos
}

func adam(k *kit) {
	k.function("adam", "func(weights, gradient, mean, square []float32, scale, decay, meanShare, squareShare, rate, epsilon float32)")
	restore := k.flushDenormals()
	weights, gradient, mean, square := k.base("weights"), k.base("gradient"), k.base("mean"), k.base("square")
	scale, decay, rate, epsilon := k.scalar("scale"), k.scalar("decay"), k.scalar("rate"), k.scalar("epsilon")
	meanShare, squareShare := k.scalar("meanShare"), k.scalar("squareShare")
	k.each(k.length("weights"), func(at cursor) {
		w, g, m, v, change := at.load(weights), at.load(gradient), at.load(mean), at.load(square), k.vec()
		k.VMULPS(scale, g, g)
		k.VFMADD231PS(decay, w, g)
		k.VSUBPS(m, g, change)
		k.VFMADD231PS(meanShare, change, m)
		k.VFMSUB213PS(v, g, g)
		k.VFMADD231PS(squareShare, g, v)
		at.store(m, mean)
		at.store(v, square)
		k.VSQRTPS(v, v)
		k.VADDPS(epsilon, v, v)
		k.VDIVPS(v, m, m)
		k.VFNMADD231PS(rate, m, w)
		at.store(w, weights)
	})
	restore()
	k.end()
}
