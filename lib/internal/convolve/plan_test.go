package convolve

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
)

// poisoned lends NaN, so that reading scratch before writing it spoils a result.
type poisoned struct{}

func (poisoned) Scratch(n int) []float32 { return slices.Repeat([]float32{float32(math.NaN())}, n) }

type reused struct{ memory []float32 }

func (r *reused) Scratch(n int) []float32 {
	if len(r.memory) < n {
		r.memory = make([]float32, n)
	}
	return r.memory[:n]
}

func (s Shape) sizes() (x, y, weights int) {
	return s.Batch * s.Rows * s.Cols * s.In, s.Batch * s.OutRows() * s.OutCols() * s.Out, s.Size * s.Size * s.In * s.Out
}

// byDefinition returns the layer's output for x, its adjoint for y, and the
// gradient of their dot product with respect to the weights.
func byDefinition(s Shape, x, y, weights []float32) (forward, adjoint, gradient []float64) {
	forward, adjoint, gradient = make([]float64, len(y)), make([]float64, len(x)), make([]float64, len(weights))
	for pixel := range len(y) / s.Out {
		image, outRow, outCol := pixel/s.OutCols()/s.OutRows(), pixel/s.OutCols()%s.OutRows(), pixel%s.OutCols()
		for tap := range s.Size * s.Size {
			row, col := outRow*s.Stride+tap/s.Size-s.pad(), outCol*s.Stride+tap%s.Size-s.pad()
			if row < 0 || row >= s.Rows || col < 0 || col >= s.Cols {
				continue
			}
			for in := range s.In {
				for out := range s.Out {
					ix, iy, iw := ((image*s.Rows+row)*s.Cols+col)*s.In+in, pixel*s.Out+out, (tap*s.In+in)*s.Out+out
					forward[iy] += float64(x[ix]) * float64(weights[iw])
					adjoint[ix] += float64(y[iy]) * float64(weights[iw])
					gradient[iw] += float64(x[ix]) * float64(y[iy])
				}
			}
		}
	}
	return forward, adjoint, gradient
}

func testShapes() []Shape {
	shapes := []Shape{
		{1, 37, 101, 16, 16, 3, 1, false}, {2, 13, 18, 24, 40, 3, 1, false}, {1, 17, 22, 16, 8, 5, 1, false}, {1, 14, 15, 80, 72, 3, 1, false},
		{1, 40, 130, 16, 1, 3, 1, false}, {2, 9, 11, 32, 2, 5, 1, false}, {1, 40, 130, 2, 16, 5, 1, false}, {3, 30, 31, 16, 48, 1, 1, false},
		{9, 2, 2, 32, 64, 2, 2, false}, {2, 32, 64, 16, 16, 2, 2, false}, {13, 4, 4, 8, 8, 3, 1, false}, {1, 1, 1, 1, 1, 5, 2, false},
		{1, 50, 2, 8, 16, 3, 1, false},
		{4, 18, 19, 16, 16, 3, 1, true}, {1, 21, 30, 2, 16, 5, 1, true}, {2, 9, 12, 16, 1, 3, 1, true}, {1, 3, 3, 8, 8, 3, 1, true},
	}
	random := rand.New(rand.NewPCG(1, 2))
	channels := []int{1, 2, 3, 8, 9, 16, 24}
	for i := range 72 {
		shapes = append(shapes, Shape{1 + random.IntN(3), 1 + random.IntN(14), 1 + random.IntN(20),
			channels[random.IntN(len(channels))], channels[random.IntN(len(channels))], []int{1, 2, 3, 5}[i%4], 1 + i/4%3, false})
	}
	return shapes
}

func TestPlansMatchTheDefinition(t *testing.T) {
	const leak = 0.25
	random := rand.New(rand.NewPCG(3, 4))
	for _, s := range testShapes() {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			nx, ny, nw := s.sizes()
			array := func(n int) []float32 { return simdtest.Guarded(t, random, n) }
			x, y, weights, biasIn, biasOut := array(nx), array(ny), array(nw), array(s.In), array(s.Out)
			forward, adjoint, gradient := byDefinition(s, x, y, weights)
			finished := func(values []float64, bias []float32) func(int) float64 {
				return func(i int) float64 {
					v := values[i] + float64(bias[i%len(bias)])
					return max(v, leak*v)
				}
			}
			compute := func(threads int) [5][]float32 {
				plan, got := New(s, threads), [5][]float32{array(ny), array(ny), array(nx), array(nx), array(nw)}
				plan.Forward(got[0], x, weights, Finish{Leak: 1}, poisoned{})
				plan.Forward(got[1], x, weights, Finish{biasOut, leak}, poisoned{})
				plan.Adjoint(got[2], y, weights, Finish{Leak: 1}, poisoned{})
				plan.Adjoint(got[3], y, weights, Finish{biasIn, leak}, poisoned{})
				plan.WeightGradient(got[4], x, y, poisoned{})
				return got
			}
			// Rounding grows with the root of the number of terms in a sum.
			tolerance := func(terms int) float64 { return 1e-4 * math.Sqrt(float64(terms)) }
			simdtest.EachLevel(t, func(t *testing.T) {
				got, threaded := compute(1), compute(3)
				simdtest.Near(t, "forward", got[0], tolerance(nw/s.Out), func(i int) float64 { return forward[i] })
				simdtest.Near(t, "finished", got[1], tolerance(nw/s.Out), finished(forward, biasOut))
				simdtest.Near(t, "adjoint", got[2], tolerance(nw/s.In), func(i int) float64 { return adjoint[i] })
				simdtest.Near(t, "transposed", got[3], tolerance(nw/s.In), finished(adjoint, biasIn))
				simdtest.Near(t, "gradient", got[4], tolerance(ny/s.Out), func(i int) float64 { return gradient[i] })
				if !slices.EqualFunc(got[:], threaded[:], slices.Equal) {
					t.Error("the results change with the number of threads")
				}
			})
		})
	}
}

// passes returns a layer's three computations, on arrays of their own.
func passes(s Shape) map[string]func() {
	nx, ny, nw := s.sizes()
	filled := func(n int) []float32 { return slices.Repeat([]float32{0.5}, n) }
	x, y, weights, finish := filled(nx), filled(ny), filled(nw), Finish{filled(s.Out), 0}
	gradX, out, grad := filled(nx), filled(ny), filled(nw)
	plan, memory := New(s, 1), &reused{}
	return map[string]func(){
		"forward":  func() { plan.Forward(out, x, weights, finish, memory) },
		"adjoint":  func() { plan.Adjoint(gradX, y, weights, Finish{Leak: 1}, memory) },
		"gradient": func() { plan.WeightGradient(grad, x, y, memory) },
	}
}

func TestNothingIsAllocated(t *testing.T) {
	for _, s := range testShapes()[:10] {
		for name, pass := range passes(s) {
			if n := testing.AllocsPerRun(1, pass); n != 0 {
				t.Errorf("%v: %s allocates %g times", s, name, n)
			}
		}
	}
}

// BenchmarkLayer counts the operations of the direct method, so Winograd's may
// exceed the processor's peak.
func BenchmarkLayer(b *testing.B) {
	for _, s := range []Shape{
		{8, 64, 64, 32, 32, 3, 1, false}, {1, 100, 170, 16, 16, 3, 1, false}, {1, 25, 43, 64, 64, 3, 1, false}, {1, 13, 22, 64, 64, 3, 1, false},
		{8, 64, 64, 32, 32, 5, 1, false}, {8, 32, 64, 64, 64, 1, 1, false}, {8, 32, 64, 2, 32, 5, 1, false}, {8, 32, 64, 32, 1, 3, 1, false},
		{8, 64, 64, 16, 32, 3, 2, false},
	} {
		all := passes(s)
		for _, name := range []string{"forward", "adjoint", "gradient"} {
			b.Run(fmt.Sprint(s, name), func(b *testing.B) {
				for b.Loop() {
					all[name]()
				}
				_, ny, nw := s.sizes()
				b.ReportMetric(2*float64(ny/s.Out*nw)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}
