package survey

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// LinearFit is a least-squares fit of several outputs to the same inputs.
type LinearFit struct {
	inputMeans, outputMeans []float64
	Slopes                  *mat.Dense // inputs x outputs
	Misfits                 []float64  // root mean square
	Rank                    int
}

// FitLinear takes a row of inputs and one of outputs for each observation. No
// output changes along a direction in which the inputs do not vary.
func FitLinear(inputs, outputs [][]float64) (fit LinearFit) {
	if len(inputs) == 0 {
		return fit
	}
	centred := func(rows [][]float64) (*mat.Dense, []float64) {
		m, means := mat.NewDense(len(rows), len(rows[0]), nil), make([]float64, len(rows[0]))
		for k := range means {
			for _, row := range rows {
				means[k] += (row[k] - rows[0][k]) / float64(len(rows))
			}
			means[k] += rows[0][k]
			for i, row := range rows {
				m.Set(i, k, row[k]-means[k])
			}
		}
		return m, means
	}
	var x, y *mat.Dense
	x, fit.inputMeans = centred(inputs)
	y, fit.outputMeans = centred(outputs)
	fit.Slopes = mat.NewDense(len(fit.inputMeans), len(fit.outputMeans), nil)
	var svd mat.SVD
	if svd.Factorize(x, mat.SVDThin) {
		fit.Rank = svd.Rank(1e-6)
		if fit.Rank > 0 {
			svd.SolveTo(fit.Slopes, y, fit.Rank)
		}
	}
	var left mat.Dense
	left.Mul(x, fit.Slopes)
	left.Sub(&left, y)
	for k := range fit.outputMeans {
		fit.Misfits = append(fit.Misfits, mat.Norm(left.ColView(k), 2)/math.Sqrt(float64(len(inputs))))
	}
	return fit
}

func (f *LinearFit) At(inputs []float64, output int) float64 {
	value := f.outputMeans[output]
	slopes := f.Slopes.RawMatrix()
	for k, mean := range f.inputMeans {
		value += (inputs[k] - mean) * slopes.Data[k*slopes.Stride+output]
	}
	return value
}
