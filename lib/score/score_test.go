package score

import (
	"math"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-6) {
		t.Errorf("%s = %.9g, want %.9g", what, got, want)
	}
}

func TestScoresOfAKnownError(t *testing.T) {
	truth := &gather.Gather{Samples: 2, Traces: 2, Data: []float32{3, 4, 6, 8}}
	result := &gather.Gather{Samples: 2, Traces: 2, Data: []float32{3, 4, 3, 4}}
	mask := gather.TraceMask(2, []bool{true, false})
	tally := Compare(result, truth, mask)
	wantNear(t, "snr", tally.SNR(), 10*math.Log10(5))
	wantNear(t, "snr_missing", tally.SNRMissing(), 10*math.Log10(4))
	wantNear(t, "rmse", tally.RMSE(), 2.5)
	wantNear(t, "norm_ratio", tally.NormRatio(), math.Sqrt(0.4))
	wantNear(t, "SNRMissing", SNRMissing(result, truth, mask), 10*math.Log10(4))

	single, perfect := tally.SSIM(), Compare(truth, truth, mask)
	tally.Add(perfect)
	wantNear(t, "pooled snr", tally.SNR(), 10)
	wantNear(t, "pooled ssim", tally.SSIM(), (single+1)/2)
	if !math.IsInf(perfect.SNR(), 1) || !math.IsNaN(SNRMissing(result, truth, nil)) {
		t.Error("want +Inf for no error, and NaN for no missing sample")
	}
}

func TestSSIMMatchesScikitImageAtAnyScale(t *testing.T) {
	for _, scale := range []float64{1, 1e-20, 1e20} {
		result, truth := gather.New(40, 20), gather.New(40, 20)
		for i := range truth.Data {
			it, ix := float64(i%40), float64(i/40)
			truth.Data[i] = float32(scale * math.Sin(0.3*it+0.2*ix))
			result.Data[i] = float32(scale * (0.8*math.Sin(0.3*it+0.25*ix) + 0.1))
		}
		// skimage.metrics.structural_similarity(result, truth, data_range=numpy.ptp(truth))
		wantNear(t, "ssim", SSIM(result, truth), 0.4382035008627504)
	}
}
