package score

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// The radii of the triangles under which two gathers are compared.
const similaritySamples, similarityTraces = 16, 8

// LocalSimilarity returns the correlation of a denoised gather with the noise that was removed from it, around
// each sample. It is near zero where only noise was removed, and near one where signal leaked into the noise.
// Its square is the product of the two local least-squares ratios of Fomel (2007, Local seismic attributes,
// Geophysics 72, A29), with triangular weights for his shaping.
func LocalSimilarity(result, noise *gather.Gather) *gather.Gather {
	similarity, _, _ := localSimilarity(result, noise)
	return similarity
}

// localSimilarity also returns both local powers, in units of each gather's mean.
func localSimilarity(result, noise *gather.Gather) (similarity, resultPower, noisePower *gather.Gather) {
	atUnitPower := func(g *gather.Gather) *gather.Gather {
		g = g.Clone()
		if power := meanPower(g.Data); power > 0 {
			g.Scale(1 / math.Sqrt(power))
		}
		return g
	}
	localMean := func(a, b *gather.Gather) *gather.Gather {
		products := gather.New(a.Samples, a.Traces)
		simd.Mul(products.Data, a.Data, b.Data)
		signal.Triangle(products, similaritySamples, similarityTraces)
		return products
	}
	const faint = 1e-3 // share of the mean power, below which the similarity fades
	result, noise = atUnitPower(result), atUnitPower(noise)
	similarity, resultPower, noisePower = localMean(result, noise), localMean(result, result), localMean(noise, noise)
	for i, product := range similarity.Data {
		similarity.Data[i] = product / float32(math.Sqrt(float64(resultPower.Data[i]+faint)*float64(noisePower.Data[i]+faint)))
	}
	return similarity, resultPower, noisePower
}

// leak sums the local similarity, weighted by the result's power, and its square, weighted by the noise's.
type leak struct{ similar, result, explained, noise float64 }

func (l *leak) add(other leak) {
	*l = leak{l.similar + other.similar, l.result + other.result, l.explained + other.explained, l.noise + other.noise}
}

// AddNoise compares a denoised gather with the noise that was removed from it.
func (t *Tally) AddNoise(result, noise *gather.Gather) {
	similarity, resultPower, noisePower := localSimilarity(result, noise)
	resultUnit, noiseUnit := meanPower(result.Data), meanPower(noise.Data)
	for i, v := range similarity.Data {
		c, signal, removed := float64(v), resultUnit*float64(resultPower.Data[i]), noiseUnit*float64(noisePower.Data[i])
		t.leak.add(leak{c * signal, signal, c * c * removed, removed})
	}
}

// Similarity returns the mean local similarity of AddNoise, where the result has its energy.
func (t Tally) Similarity() float64 { return t.leak.similar / t.leak.result }

// Leakage returns the share of the removed energy that is a local multiple of the result.
// Chance gives about 0.003 for white noise, and 0.01 for noise in the signal's band.
func (t Tally) Leakage() float64 { return t.leak.explained / t.leak.noise }
