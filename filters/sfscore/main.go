// Command sfscore measures a result against the truth.
package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/filters/internal/errorbars"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfscore",
	Summary: "Measure a result against the truth, or the signal that a denoiser removed.",
	Usage:   "< result.rsf sfscore ref=truth.rsf [mask=mask.rsf] [key=value ...]",
	Details: `Prints one key=value a line. snr is 10 log10(sum of truth squared / sum of error squared) in dB, and
snr_missing is the same over the samples that mask= marks as missing, where zero-filling scores 0. rmse is in the
data's unit. ssim is the mean structural similarity in 7 x 7 windows, as scikit-image computes it with the truth's
range. norm_ratio is the result's 2-norm over the truth's.

snr_balanced counts all traces and times alike, as raw records need: result and truth are first divided by the
greater of their local RMS amplitudes. With error=, coverage is the share of the samples that lie within two standard
errors, and coverage_signal leaves out the quiet ones, with under a hundredth of the gather's mean power. All three are
over the missing samples, or over all without mask=.

noise= needs no truth. It compares a denoised input with what was removed, by their local similarity: the correlation
under triangles of 16 samples and 8 traces either way. similarity is its mean where the signal is, and leakage is the share of
the removed energy that is a local multiple of the signal. Both are near 0 if only noise was removed.

The input may be gathers, volumes or a list of traces. Energies are summed over the whole file, and ssim is averaged
over its planes of axes 1 and 2. A score with nothing to measure, such as
snr_missing without a mask, is left out. A result without error has snr=inf.`,
	Example: `< filled.rsf sfscore ref=complete.rsf mask=mask.rsf error=error.rsf
< cubes.rsf sfscore ref=complete.rsf dims=3 pergather=y
< clean.rsf sfscore noise=noise.rsf`,
}

func main() {
	cmd := cli.New(manual)
	judge := stream.NewJudge(cmd)
	noise := judge.WithNoise()
	errorBars := errorbars.Declare(cmd)
	var perGather bool
	cmd.Bool(&perGather, "pergather", "first print a line for each gather or volume, starting with gather= and its index from 0")
	dims := 2
	cmd.Int(&dims, "dims", "axes of a gather or volume, time included, for pergather=").Between(2, 5)

	cmd.Run(func() error {
		if !judge.Ref.Given() && (!noise.Given() || errorBars.Given() || judge.Mask.Given()) {
			return errors.New("the truth is required, unless noise= stands alone; give ref=")
		}
		var total, item score.Tally
		var lines []string
		if err := judge.Each(func(g stream.Judged) error {
			var tally score.Tally
			if g.Truth != nil {
				tally = score.Compare(g.Data, g.Truth, g.Mask)
			}
			if g.Noise != nil {
				tally.AddNoise(g.Data, g.Noise)
			}
			if errorBars.Given() {
				bars, err := errorBars.Next(g.Header)
				if err != nil {
					return err
				}
				tally.AddCoverage(g.Data, g.Truth, bars, g.Mask)
			}
			total.Add(tally)
			item.Add(tally)
			if planes := g.Header.Count(3) / g.Header.Count(dims+1); perGather && (g.Index+1)%planes == 0 {
				lines, item = append(lines, fmt.Sprintf("gather=%d %s", g.Index/planes, strings.Join(item.Pairs(), " "))), score.Tally{}
			}
			return nil
		}); err != nil {
			return err
		}
		if judge.Mask.Given() && math.IsNaN(total.SNRMissing()) {
			cmd.Env().Warnf("mask= marks nothing as missing, so there is no snr_missing")
		}
		out, err := cmd.RawStdout(false)
		if err == nil {
			_, err = fmt.Fprintln(out, strings.Join(append(lines, total.Pairs()...), "\n"))
		}
		return err
	})
}
