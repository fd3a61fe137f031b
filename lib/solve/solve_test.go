package solve

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/linop"
)

const rows, cols = 30, 12

// randomProblem returns an operator, data, and gonum's direct solution of the
// damped least-squares problem.
func randomProblem(t *testing.T, scale, damping float64) (a linop.Operator, b []float32, want []float64) {
	t.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	matrix, data, b := mat.NewDense(rows+cols, cols, nil), mat.NewVecDense(rows+cols, nil), make([]float32, rows)
	for i := range rows {
		b[i] = float32(scale * random.NormFloat64())
		data.SetVec(i, float64(b[i]))
		for j := range cols {
			matrix.Set(i, j, random.NormFloat64())
			matrix.Set(rows+j, j, damping)
		}
	}
	var solution mat.VecDense
	if err := solution.SolveVec(matrix, data); err != nil {
		t.Fatal(err)
	}
	times := func(m mat.Matrix) func(out, in []float32) {
		return func(out, in []float32) {
			clear(out)
			for i := range out {
				for j, v := range in {
					out[i] += float32(m.At(i, j)) * v
				}
			}
		}
	}
	return linop.New(rows, cols, times(matrix), times(matrix.T())), b, solution.RawVector().Data
}

func wantSolution(t *testing.T, x []float32, want []float64, tolerance float64) {
	t.Helper()
	for i, v := range x {
		if !(math.Abs(float64(v)-want[i]) <= tolerance) {
			t.Fatalf("got %v, want %v", x, want)
		}
	}
}

var leastSquares = map[string]func(a linop.Operator, b, x []float32, o Options) (Result, error){
	"cg": func(a linop.Operator, b, x []float32, o Options) (Result, error) {
		return CG(linop.Chain(linop.Transpose(a), a), nil, linop.Apply(linop.Transpose(a), b), x, o)
	},
	"lsqr": func(a linop.Operator, b, x []float32, o Options) (Result, error) { return LSQR(a, b, x, 0, o) },
	"fista": func(a linop.Operator, b, x []float32, o Options) (Result, error) {
		return FISTA(a, b, x, 0, SoftThreshold(0), o)
	},
	"lbfgs": func(a linop.Operator, b, x []float32, o Options) (Result, error) {
		return LBFGS(func(x, gradient []float32) float64 {
			residual := linop.Apply(a, x)
			combine(-1, b, 1, residual)
			a.Adjoint(gradient, residual)
			return dot(residual, residual) / 2
		}, x, o)
	},
}

func TestSolversMatchADirectSolutionAndSayWhyTheyStop(t *testing.T) {
	for name, solver := range leastSquares {
		t.Run(name, func(t *testing.T) {
			for _, scale := range []float64{1, 1e-6, 1e6} {
				a, b, want := randomProblem(t, scale, 0)
				x := make([]float32, cols)
				x[0] = float32(scale)
				if result, err := solver(a, b, x, Options{Iterations: 2000}); err != nil || result.Stop == IterationLimit {
					t.Fatal(result, err)
				}
				wantSolution(t, x, want, 1e-3*scale)
			}
			a, b, _ := randomProblem(t, 1, 0)
			calls := 0
			result, err := solver(a, b, make([]float32, cols), Options{Iterations: 3, OnIteration: func(int, float64) { calls++ }})
			if err != nil || result.Stop != IterationLimit || result.Iterations != 3 || calls != 3 {
				t.Errorf("with 3 iterations: %+v, %v, %d calls", result, err, calls)
			}
			x := make([]float32, cols)
			if _, err := solver(a, make([]float32, rows), x, Options{}); err != nil || dot(x, x) != 0 {
				t.Errorf("with zero data: %v, %v", x, err)
			}
			b[0] = float32(math.NaN())
			if _, err := solver(a, b, x, Options{}); !errors.Is(err, ErrDiverged) {
				t.Errorf("with NaN: %v", err)
			}
		})
	}
}

func TestDampedLSQR(t *testing.T) {
	a, b, want := randomProblem(t, 1, 3)
	x := make([]float32, cols)
	result, err := LSQR(a, b, x, 3, Options{})
	residual := linop.Apply(a, x)
	combine(1, b, -1, residual)
	if cost := dot(residual, residual) + 9*dot(x, x); err != nil || !(math.Abs(result.Cost-cost) <= 1e-4) {
		t.Errorf("%+v, %v; want cost %g", result, err, cost)
	}
	wantSolution(t, x, want, 1e-5)
}

func TestExactPreconditionerTakesOneIteration(t *testing.T) {
	x := make([]float32, 3)
	result, err := CG(linop.Diagonal([]float32{1, 4, 16}), linop.Diagonal([]float32{1, 0.25, 0.0625}), []float32{1, 8, 48}, x, Options{})
	if err != nil || result.Iterations != 1 || result.Stop != Converged {
		t.Error(result, err)
	}
	wantSolution(t, x, []float64{1, 2, 3}, 1e-6)
}

func TestFISTASolvesADiagonalLasso(t *testing.T) {
	x := make([]float32, 3)
	if _, err := FISTA(linop.Diagonal([]float32{2, 1, 1}), []float32{4, -3, 0.5}, x, 2, SoftThreshold(1), Options{}); err != nil {
		t.Fatal(err)
	}
	wantSolution(t, x, []float64{1.75, -2, 0}, 1e-3)
}

func TestLBFGSFindsRosenbrocksMinimum(t *testing.T) {
	x := []float32{-1.2, 1}
	if _, err := LBFGS(func(x, gradient []float32) float64 {
		valley, along := x[1]-x[0]*x[0], 1-x[0]
		gradient[0], gradient[1] = -400*x[0]*valley-2*along, 200*valley
		return float64(100*valley*valley + along*along)
	}, x, Options{}); err != nil {
		t.Fatal(err)
	}
	wantSolution(t, x, []float64{1, 1}, 1e-3)
}

// With no tolerance to stop it, the search runs on until float32 cannot tell its points apart.
func TestLBFGSAtTheLimitOfFloat32HasNotDiverged(t *testing.T) {
	for power := -100; power <= 100; power++ {
		scale := math.Pow(1.1, float64(power))
		a, b, want := randomProblem(t, scale, 0)
		x := make([]float32, cols)
		if result, err := leastSquares["lbfgs"](a, b, x, Options{Iterations: 2000, Tolerance: 1e-30}); err != nil {
			t.Fatalf("scale %g: %+v, %v", scale, result, err)
		}
		wantSolution(t, x, want, 1e-3*scale)
	}
}

func TestLBFGSDivergesOnAGradientThatIsNotANumber(t *testing.T) {
	_, err := LBFGS(func(x, gradient []float32) float64 {
		if gradient[0] = 2 * x[0]; x[0] != 5 {
			gradient[0] = float32(math.NaN())
		}
		return float64(x[0] * x[0])
	}, []float32{5}, Options{})
	if !errors.Is(err, ErrDiverged) {
		t.Error(err)
	}
}
