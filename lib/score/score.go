// Package score measures a result against the truth, or against the noise that was removed.
package score

import (
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
)

// Tally sums what the scores need, so that the tallies of several gathers add
// up to that of their file. A score with nothing to measure is NaN.
type Tally struct {
	plain, balanced        sums
	result                 float64 // energy of the result
	ssim                   float64 // sum over the gathers
	gathers                int
	covered, coveredSignal proportion
	leak                   leak
}

type sums struct{ all, missing energies }

func (s *sums) add(other sums) {
	s.all.add(other.all)
	s.missing.add(other.missing)
}

// missingOrAll returns the missing samples' energies, or all if none is missing.
func (s sums) missingOrAll() energies {
	if s.missing.count > 0 {
		return s.missing
	}
	return s.all
}

type energies struct {
	truth, misfit float64
	count         int
}

func (e *energies) add(other energies) {
	e.truth += other.truth
	e.misfit += other.misfit
	e.count += other.count
}

func (e energies) decibels() float64 {
	if e.count > 0 && e.misfit == 0 {
		return math.Inf(1)
	}
	return 10 * math.Log10(e.truth/e.misfit)
}

// Compare tallies a result against a truth of the same shape. The mask says
// which samples were recorded; nil means all.
func Compare(result, truth *gather.Gather, mask *gather.Mask) Tally {
	return Tally{
		plain: measure(result, truth, mask, nil), balanced: measure(result, truth, mask, BalanceWeights(truth, result)),
		result: gather.Energy(result.Data), ssim: SSIM(result, truth), gathers: 1,
	}
}

// measure takes nil for weights of 1.
func measure(result, truth *gather.Gather, mask *gather.Mask, weights *gather.Gather) (s sums) {
	for ix := range truth.Traces {
		for it, v := range truth.Trace(ix) {
			want := float64(v)
			misfit := float64(result.At(it, ix)) - want
			if weights != nil {
				weight := float64(weights.At(it, ix))
				want, misfit = weight*want, weight*misfit
			}
			sample := energies{want * want, misfit * misfit, 1}
			s.all.add(sample)
			if mask != nil && !mask.Known(it, ix) {
				s.missing.add(sample)
			}
		}
	}
	return s
}

// SNR returns 10 log10(sum truth^2 / sum error^2) over all samples, in dB.
func SNR(result, truth *gather.Gather) float64 {
	return measure(result, truth, nil, nil).all.decibels()
}

// SNRMissing is SNR over the samples that the mask lacks. Zero-filling scores 0.
func SNRMissing(result, truth *gather.Gather, mask *gather.Mask) float64 {
	return measure(result, truth, mask, nil).missing.decibels()
}

// Add includes another tally in t.
func (t *Tally) Add(other Tally) {
	t.plain.add(other.plain)
	t.balanced.add(other.balanced)
	t.covered.add(other.covered)
	t.coveredSignal.add(other.coveredSignal)
	t.leak.add(other.leak)
	t.result += other.result
	t.ssim += other.ssim
	t.gathers += other.gathers
}

// SNR returns the signal-to-noise ratio over all samples, in dB.
func (t Tally) SNR() float64 { return t.plain.all.decibels() }

// SNRMissing returns the signal-to-noise ratio over the missing samples, in dB.
func (t Tally) SNRMissing() float64 { return t.plain.missing.decibels() }

// SNRBalanced returns the ratio that the function of that name gives, in dB.
func (t Tally) SNRBalanced() float64 { return t.balanced.missingOrAll().decibels() }

// RMSE returns the root mean square error over all samples, in the data's unit.
func (t Tally) RMSE() float64 { return math.Sqrt(t.plain.all.misfit / float64(t.plain.all.count)) }

// SSIM returns the mean of the gathers' structural similarities.
func (t Tally) SSIM() float64 { return t.ssim / float64(t.gathers) }

// NormRatio returns the 2-norm of the result over that of the truth. A fill
// that is too weak scores below 1.
func (t Tally) NormRatio() float64 { return math.Sqrt(t.result / t.plain.all.truth) }

// Pairs returns the scores as key=value texts, leaving out those with nothing to measure.
func (t Tally) Pairs() (pairs []string) {
	add := func(key, format string, value float64) {
		if !math.IsNaN(value) {
			pairs = append(pairs, key+"="+strings.NewReplacer("+Inf", "inf", "-Inf", "-inf").Replace(fmt.Sprintf(format, value)))
		}
	}
	add("snr", "%.3f", t.SNR())
	add("snr_missing", "%.3f", t.SNRMissing())
	add("rmse", "%.6g", t.RMSE())
	add("ssim", "%.4f", t.SSIM())
	add("norm_ratio", "%.4f", t.NormRatio())
	add("snr_balanced", "%.3f", t.SNRBalanced())
	add("coverage", "%.4f", t.Coverage())
	add("coverage_signal", "%.4f", t.SignalCoverage())
	add("similarity", "%.4f", t.Similarity())
	add("leakage", "%.4f", t.Leakage())
	return pairs
}
