package signal_test

import (
	"math/rand/v2"
	"testing"

	"github.com/mjibson/go-dsp/spectral"
	"gonum.org/v1/gonum/floats"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
)

func TestWelchAgreesWithGoDSP(t *testing.T) {
	const samples, segment = 333, 128
	g, padded, random := gather.New(samples, 1), make([]float64, samples+3*segment/2), rand.New(rand.NewPCG(1, 2))
	trace := padded[segment/2:][:samples]
	for it := range trace {
		g.Data[it] = random.Float32()
		trace[it] = float64(g.Data[it])
	}
	floats.AddConst(-floats.Sum(trace)/samples, trace)
	want, _ := spectral.Pwelch(padded, 1, &spectral.PwelchOptions{NFFT: segment, Noverlap: segment / 2})
	floats.Scale(1/floats.Sum(want), want)
	if got := signal.Welch(g, nil); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}
