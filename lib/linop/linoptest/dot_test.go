package linoptest

import (
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/linop"
)

func TestFaultyAdjointsAreCaught(t *testing.T) {
	identity := func(out, in []float32) { copy(out, in) }
	for name, adjoint := range map[string]func(out, in []float32){
		"one wrong sample": func(out, in []float32) { copy(out, in); out[0] = 0 },
		"accumulates":      func(out, in []float32) { out[0] += in[0]; copy(out[1:], in[1:]) },
		"spoils its input": func(out, in []float32) { copy(out, in); clear(in) },
		"zero":             func(out, _ []float32) { clear(out) },
	} {
		if trial(linop.New(1000, 1000, identity, adjoint), rand.New(rand.NewPCG(1, 1))) == nil {
			t.Errorf("%s: passed", name)
		}
	}
}
