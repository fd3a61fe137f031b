package gated

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// groupRanks numbers the examples' groups from 0 up, without gaps.
func groupRanks(examples []Example) []int {
	ranks := make([]int, len(examples))
	for i, one := range examples {
		ranks[i] = one.Group
	}
	groups := slices.Compact(slices.Sorted(slices.Values(ranks)))
	for i, group := range ranks {
		ranks[i], _ = slices.BinarySearch(groups, group)
	}
	return ranks
}

// crossValidate judges each network on the part of the examples that it did not see. The networks' mean keeps what
// they have learned and loses some of their scatter, so it takes a larger factor than one of them does.
func (e Ensemble) crossValidate(examples []Example, groups []int, threads int) (strength, gain float32) {
	fits, single, mean := make([]fit, len(examples)), make([]fit, len(examples)), make([]fit, len(examples))
	e.eachExample(examples, threads, func(p Predictor, i int) {
		one := examples[i]
		predicted, sum := make([]float32, len(one.Errors)), make([]float32, len(one.Errors))
		for part, weights := range e.Networks {
			p.Predict(predicted, one.Trace, weights)
			simd.Axpy(sum, 1.0/Networks, predicted)
			own := fitOf(one, predicted)
			if single[i] = single[i].plus(own, 1.0/Networks); part == groups[i]%Networks {
				fits[i] = own
			}
		}
		mean[i] = fitOf(one, sum)
	})
	if strength, gain = bestFactor(groups, fits, 1); strength == 0 {
		return 0, 0
	}
	return min(strength*float32(total(single).predicted/total(mean).predicted), 1), gain
}

// Judge returns the strength that suits other examples, and the gain there.
func (e Ensemble) Judge(examples []Example, threads int) (strength, gain float32) {
	fits := make([]fit, len(examples))
	e.eachExample(examples, threads, func(p Predictor, i int) {
		predicted := make([]float32, len(examples[i].Errors))
		p.Predict(predicted, examples[i].Trace, e.Networks...)
		fits[i] = fitOf(examples[i], predicted)
	})
	return bestFactor(groupRanks(examples), fits, 0)
}

func (e Ensemble) eachExample(examples []Example, threads int, do func(p Predictor, i int)) {
	predictors := make([]Predictor, threads)
	for i := range predictors {
		predictors[i] = NewPredictor(e.Shape)
	}
	parallel.For(threads, len(examples), func(worker, i int) { do(predictors[worker], i) })
}

// A fit has the energies of some errors and of their prediction, and their product.
type fit struct{ errors, predicted, product float64 }

func fitOf(one Example, predicted []float32) (f fit) {
	for it, scale := range one.Scales {
		e, c := float64(scale*one.Errors[it]), float64(scale*predicted[it])
		f = f.plus(fit{e * e, c * c, e * c}, 1)
	}
	return f
}

func (f fit) plus(other fit, weight float64) fit {
	return fit{f.errors + weight*other.errors, f.predicted + weight*other.predicted, f.product + weight*other.product}
}

func total(fits []fit) (sum fit) {
	for _, f := range fits {
		sum = sum.plus(f, 1)
	}
	return sum
}

// bestFactor returns the factor on the predictions that leaves the least error, lowered by so many of its standard
// errors, and the share of the error that it removes. A group's weight is bounded, since one badly
// filled trace would otherwise set the factor for all.
func bestFactor(groups []int, fits []fit, margin float64) (strength, gain float32) {
	const mostGain, mostShare = 0.999, 0.002 // of the errors' energy; the second is for one group
	all := total(fits)
	if !(all.predicted > 0 && all.errors > 0 && all.product > 0) || math.IsInf(all.predicted+all.errors, 0) {
		return 0, 0
	}
	bounded := make([]fit, slices.Max(groups)+1)
	for i, group := range groups {
		bounded[group] = bounded[group].plus(fits[i], 1)
	}
	for i, f := range bounded {
		bounded[i] = fit{}.plus(f, min(mostShare*all.errors/f.errors, 1))
	}
	sum := total(bounded)
	best, variance := sum.product/sum.predicted, 0.0
	for _, f := range bounded {
		pull := (f.product - best*f.predicted) / sum.predicted
		variance += pull * pull
	}
	// The loud groups make the SNR, so the factor is no more than suits them.
	factor := min(max(best-margin*math.Sqrt(variance), 0), all.product/all.predicted, 1)
	return float32(factor), float32(min(factor*(2*all.product-factor*all.predicted)/all.errors, mostGain))
}
