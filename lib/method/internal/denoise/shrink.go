package denoise

import "github.com/tracefill/tracefill/lib/simd"

// silence is a power that counts as none, where the data's is one.
const silence = 1e-18

// shrink multiplies a spectrum by a gain for each cell: Wiener's if there is a pilot, and
// else a smooth threshold. It spends the noise's variance. The work is scratch.
func shrink(spectrum, pilot, variance, work []float32) {
	const faintest, loudest = 1e-3, 1e3 // ratios whose fourth powers are far from denormal and infinite
	clear(work)
	simd.Offset(variance, silence, variance)
	if len(pilot) > 0 {
		addProducts(work, pilot, pilot)
		simd.Add(variance, variance, work)
	} else {
		addProducts(work, spectrum, spectrum)
		simd.Scale(variance, threshold, variance)
		simd.Div(work, work, variance)
		simd.Clamp(work, faintest, loudest)
		simd.Mul(work, work, work)
		simd.Mul(work, work, work)
		simd.Offset(variance, 1, work)
	}
	simd.Div(work, work, variance)
	scaleCells(spectrum, work)
}
