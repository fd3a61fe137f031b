package main

import (
	"testing"

	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/task"
)

func TestLearnedBasesBeatSmoothing(t *testing.T) {
	truth, outcomes, err := compare(problem{curves: 10000, epochs: 10, cycles: 15}, task.Env{Threads: 1, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	smoothed := score.SNR(outcomes[0].signals, truth)
	for _, o := range outcomes[1:] {
		if snr := score.SNR(o.signals, truth); smoothed < 15 || !(snr > smoothed+3) {
			t.Errorf("%s gives %.1f dB, and smoothing %.1f", o.name, snr, smoothed)
		}
	}
}
