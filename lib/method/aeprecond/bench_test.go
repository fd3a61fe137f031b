package aeprecond

import (
	"testing"

	"github.com/tracefill/tracefill/lib/nn/train"
)

// BenchmarkTraining runs 128 steps of the network that the layered survey gets by default.
func BenchmarkTraining(b *testing.B) {
	examples := manyEvents(50)
	options := TrainOptions{Architecture: Architecture{Samples: 36, Latent: 176}, Patches: 8192, Training: train.Options{Epochs: 1}}
	for b.Loop() {
		if _, _, err := Train(examples, options, serial); err != nil {
			b.Fatal(err)
		}
	}
}
