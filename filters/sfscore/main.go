// Command sfscore measures a result against the truth.
package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfscore",
	Summary: "Measure a result against the truth.",
	Usage:   "< result.rsf sfscore ref=truth.rsf [mask=mask.rsf] [key=value ...]",
	Details: `Prints one key=value a line. snr is 10 log10(sum of truth squared / sum of error squared) in dB, and
snr_missing is the same over the samples that mask= marks as missing, where zero-filling scores 0. rmse is in the
data's unit. ssim is the mean structural similarity in 7 x 7 windows, as scikit-image computes it with the truth's
range. norm_ratio is the result's 2-norm over the truth's.

Energies are summed over all gathers, and ssim is averaged over them. A score with nothing to measure, such as
snr_missing without a mask, is left out. A result without error has snr=inf.`,
	Example: "< filled.rsf sfscore ref=complete.rsf mask=mask.rsf",
}

func main() {
	cmd := cli.New(manual)
	judge := stream.NewJudge(cmd)
	judge.Ref.Required()
	var perGather bool
	cmd.Bool(&perGather, "pergather", "first print a line for each gather, starting with gather= and its index from 0")

	cmd.Run(func() error {
		var total score.Tally
		var lines []string
		if err := judge.Each(func(g stream.Judged) error {
			tally := score.Compare(g.Data, g.Truth, g.Mask)
			if total.Add(tally); perGather {
				lines = append(lines, fmt.Sprintf("gather=%d %s", g.Index, strings.Join(tally.Pairs(), " ")))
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
