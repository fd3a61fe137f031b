package deblend_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/method/deblend"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/lib/wave"
)

// Plane waves fill the shots to their ends, which ring when a shot is fired between two samples.
func TestShotsThatEndLoudlyAreSeparatedAtAnyOverlap(t *testing.T) {
	const samples, shots = 96, 48
	random := rand.New(rand.NewPCG(1, 2))
	model, err := synth.NewModel(synth.Options{Kind: synth.Planes, Samples: samples, Traces: shots, Slopes: []float64{0.6}}, random)
	if err != nil {
		t.Fatal(err)
	}
	truth := model.Traces(gather.Grid{shots}.Positions().At, 0, 1)
	for interval, least := range map[float64]float64{0.4: 14, 0.6: 20, 0.95: 25, 2: 25} { // in shot lengths, and dB
		random, times := rand.New(rand.NewPCG(3, 4)), make([]float64, shots)
		for shot := range times {
			times[shot] = interval * samples * (float64(shot) + 0.8*random.Float64())
		}
		blending, err := wave.NewBlending(samples, int(times[shots-1])+samples+1, gather.Grid{shots}, times)
		if err != nil {
			t.Fatal(err)
		}
		for _, rounds := range []int{0, 150} {
			got, err := deblend.Separate(linop.Apply(blending, truth.Data), blending, deblend.Options{Rounds: rounds}, task.Env{Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			if snr := score.SNR(got, truth); !(snr > least) {
				t.Errorf("every %g shot lengths, in %d rounds: %.1f dB", interval, rounds, snr)
			}
		}
	}
}
