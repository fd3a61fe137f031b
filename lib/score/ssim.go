package score

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// The constants of Wang et al. (2004), with scikit-image's uniform window.
const (
	ssimWindow     = 7
	luminanceFloor = 0.01 // of the truth's range
	contrastFloor  = 0.03
)

// moments holds sums over a window of the result a and the truth b.
type moments struct{ a, b, aa, bb, ab float64 }

func (m *moments) add(o moments) {
	*m = moments{m.a + o.a, m.b + o.b, m.aa + o.aa, m.bb + o.bb, m.ab + o.ab}
}

// SSIM returns the mean structural similarity over all 7 x 7 windows, with
// sample variances and the truth's range (maximum less minimum) as the data
// range. The window shrinks to fit a smaller gather.
func SSIM(result, truth *gather.Gather) float64 {
	if slices.Equal(result.Data, truth.Data) {
		return 1
	}
	span := float64(slices.Max(truth.Data)) - float64(slices.Min(truth.Data))
	if span == 0 {
		span = max(truth.Peak(), result.Peak())
	}
	height, width := min(ssimWindow, truth.Samples), min(ssimWindow, truth.Traces)
	rows := make([]moments, truth.Samples)
	var sum, windows float64
	for first := 0; first+width <= truth.Traces; first++ {
		clear(rows)
		for ix := first; ix < first+width; ix++ {
			for it := range rows {
				a, b := float64(result.At(it, ix))/span, float64(truth.At(it, ix))/span
				rows[it].add(moments{a, b, a * a, b * b, a * b})
			}
		}
		for top := 0; top+height <= truth.Samples; top++ {
			var window moments
			for _, row := range rows[top : top+height] {
				window.add(row)
			}
			sum += window.similarity(float64(height * width))
			windows++
		}
	}
	return sum / windows
}

func (m moments) similarity(n float64) float64 {
	const c1, c2 = luminanceFloor * luminanceFloor, contrastFloor * contrastFloor
	meanA, meanB, freedom := m.a/n, m.b/n, max(1, n-1)
	variances := (m.aa - m.a*meanA + m.bb - m.b*meanB) / freedom
	covariance := (m.ab - m.a*meanB) / freedom
	return (2*meanA*meanB + c1) * (2*covariance + c2) / ((meanA*meanA + meanB*meanB + c1) * (variances + c2))
}
