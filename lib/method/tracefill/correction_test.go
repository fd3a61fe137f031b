package tracefill

import "testing"

func TestADamagedCountOfAxesIsRefusedBeforeItIsUsed(t *testing.T) {
	for _, axes := range []float32{-1, 0, 5, 1e12} {
		if _, err := CorrectionOf([]float32{axes, 0.5, 0.1}); err == nil {
			t.Errorf("a model of %g axes and no weights was taken", axes)
		}
	}
	if c, err := CorrectionOf([]float32{1e12, 0, 0}); err != nil || c.Gain() != 0 {
		t.Errorf("a model without strength needs no axes, but gave %v", err)
	}
}
