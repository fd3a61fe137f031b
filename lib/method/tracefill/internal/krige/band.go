package krige

import (
	"github.com/tracefill/tracefill/lib/simd"
)

// Above the signal's band there is often noise that no trace predicts. The first iterations read each bin once, and
// measure what the sources predict of each other there. The highest bins are then left unsolved, with a mean of zero.

// A binSkill is the energy of a panel's sources at one bin, and how much of it they predict of each other.
type binSkill struct{ energy, predicted float64 }

// testsBand reports whether an iteration measures the skill. A gather's panels share nothing, and one has too few traces to tell.
func (k *kriger) testsBand(iteration int) bool {
	return len(k.atoms) > 1 && k.Pooling == 1 && k.start == nil && iteration < k.binStride
}

// addSkill takes a solved system. Each window's left-out predictions get their best scale, since the model is still rough.
// Their skill keeps the sign of that scale, so that it is zero in the mean for noise.
func (b *block) addSkill(one system, weights []simd.Cell) {
	var products, squares, energy, scale, guess lanes
	for i, source := range b.order[one.first:][:one.size] {
		simd.Offset(scale[:], -leastPivot, b.row(i)[i].Re[:])
		for _, part := range [2][2]*lanes{{&b.data()[source].Re, &weights[i].Re}, {&b.data()[source].Im, &weights[i].Im}} {
			data, weight := part[0][:], part[1][:]
			simd.Div(guess[:], weight, scale[:])
			simd.Add(guess[:], guess[:], data)
			simd.MulAdd(products[:], guess[:], data)
			simd.MulAdd(squares[:], guess[:], guess[:])
			simd.MulAdd(energy[:], data, data)
		}
	}
	for i, bin := range b.bins[:b.live] {
		skill := &b.panel.skill[bin]
		for window, amplitude := range b.in(b.panel.amplitude, bin) {
			lane := i*b.width + window
			skill.energy += float64(amplitude * amplitude * energy[lane])
			skill.predicted += float64(amplitude * amplitude * products[lane] * max(products[lane], -products[lane]) / (squares[lane] + leastPivot))
		}
	}
}

// bandEnd returns the bin from which on all predictions together take a negligible share off the error.
func bandEnd(panels []*panel) int {
	predicted, missed := make([]float64, len(panels[0].skill)), 0.0
	for _, p := range panels {
		for bin, skill := range p.skill {
			predicted[bin], missed = predicted[bin]+skill.predicted, missed+skill.energy-skill.predicted
		}
	}
	end := len(predicted)
	for lost := predicted[end-1]; end > 1 && lost < leastGain*missed; lost += predicted[end-1] {
		end--
	}
	return end
}

// passUnsolved gives the forecasts the bins that are not solved.
func (pr *predictor) passUnsolved() {
	power := make([]float32, pr.width)
	for bin := pr.solvedBins; bin < pr.windows.bins; bin++ {
		amplitude, data := pr.in(pr.panel.amplitude, bin), pr.panel.dataAt(pr.windows, bin, pr.first)
		simd.MulAdd(power, amplitude, amplitude)
		for _, one := range pr.left {
			for part := 0; part < 2 && !one.target; part++ {
				simd.Mul(pr.in(one.spectrum, 2*bin+part), data[(2*one.source+part)*len(power):][:len(power)], amplitude)
			}
		}
	}
	for _, target := range pr.unseen {
		simd.Add(pr.in(target.variance, 0), pr.in(target.variance, 0), power)
	}
	for _, one := range pr.left {
		simd.Add(pr.in(one.variance, 0), pr.in(one.variance, 0), power)
	}
}
