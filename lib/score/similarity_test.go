package score

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

// Noise of unit power that holds a signal of the power s has the similarity sqrt(s / (1 + s)) with it.
func TestSimilarityFindsWhereSignalLeaked(t *testing.T) {
	random, result, noise := rand.New(rand.NewPCG(1, 2)), gather.New(400, 200), gather.New(400, 200)
	for i := range result.Data {
		result.Data[i], noise.Data[i] = float32(1e6*random.NormFloat64()), float32(random.NormFloat64())
		if i >= len(result.Data)/2 {
			noise.Data[i] += result.Data[i] / 1e6
		}
	}
	similarity := LocalSimilarity(result, noise)
	if without, with := float64(similarity.At(200, 50)), float64(similarity.At(200, 150)); math.Abs(without) > 0.15 || math.Abs(with-math.Sqrt(0.5)) > 0.1 {
		t.Errorf("%.2f without a leak, and %.2f with one", without, with)
	}
	var tally Tally
	tally.AddNoise(result, noise)
	if math.Abs(tally.Similarity()-math.Sqrt(0.5)/2) > 0.02 || math.Abs(tally.Leakage()-1.0/3) > 0.02 {
		t.Errorf("the similarity is %.3f, and the leakage %.3f", tally.Similarity(), tally.Leakage())
	}
}
