package main

import (
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/signal"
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

func TestTheAuthorsSignalsPeakNearFiveHertz(t *testing.T) {
	const interval = 0.004
	signals := problem{}.sinusoids(200, task.Env{}.Rand(0))
	hertz := signal.Welch(signals, gather.FullMask(samples, signals.Traces)).Quantile(0.5) / interval
	if hertz < 4 || hertz > 6 {
		t.Errorf("the median frequency is %.1f Hz", hertz)
	}
}
