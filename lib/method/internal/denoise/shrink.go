package denoise

import "github.com/tracefill/tracefill/lib/simd"

// silence is a power that counts as none, where the data's is one.
const silence = 1e-18

// shrink multiplies a spectrum by a gain for each cell: Wiener's if there is a pilot, and
// else a smooth threshold. It spends the noise's variance. The work is scratch.
func shrink(spectrum, pilot, variance, work []float32) {
	clear(work)
	simd.Offset(variance, silence, variance)
	if len(pilot) > 0 {
		addProducts(work, pilot, pilot)
		simd.Add(variance, variance, work)
		simd.Div(work, work, variance)
	} else {
		addProducts(work, spectrum, spectrum)
		simd.Div(work, work, variance)
		smoothThreshold(work, variance)
	}
	scaleCells(spectrum, work)
}

// smoothThreshold turns powers over that of the noise into gains. The work is scratch.
func smoothThreshold(ratios, work []float32) {
	const faintest, loudest = 1e-3, 1e3 // whose fourth powers are far from denormal and infinite
	simd.Scale(ratios, 1/threshold, ratios)
	simd.Clamp(ratios, faintest, loudest)
	simd.Mul(ratios, ratios, ratios)
	simd.Mul(ratios, ratios, ratios)
	simd.Offset(work, 1, ratios)
	simd.Div(ratios, ratios, work)
}
