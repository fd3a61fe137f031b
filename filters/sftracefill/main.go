// Command sftracefill fills missing traces and says how far to trust the result.
package main

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sftracefill",
	Summary: "Fill missing traces, with no parameters, and estimate the error.",
	Details: `Scans for slopes, then fills by steering along them and by kriging with several slopes at once. The fills are
blended locally by how well each predicts recorded traces that were left out. Regular and irregular masks, gaps, missing
edge traces, holes within traces, crossing events, mutes and uneven or ungained amplitudes need no preparation. Noise
bursts, spikes and dead, noisy or reversed traces come out as they went in, but guide no others.

Where the recorded traces do not predict each other the fill fades to zero, with a warning. The expected SNR of the
filled traces goes to standard error, and into the header as snr_expected=. exact=n also takes bursts and incoherent
noise out of the recorded traces.`,
	Example: `< decimated.rsf sftracefill errorout=error.rsf > filled.rsf
< coarse.rsf sftracefill jump=3 > fine.rsf`,
}

func main() {
	cmd := cli.New(manual)
	job := stream.Fill(cmd)
	dip, dipOut := job.Dip("the local slope to follow"), job.DipOut()
	dip.Auto("a scan, as in sfscandip")
	errorOut := job.Output("errorout", "the expected standard error of each sample, zero where it was recorded", stream.Quantity{Label: "Standard error"})
	expected := job.Figure("snr_expected", "dB")

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		options := tracefill.Options{Slope: dip.Of(item), Denoise: !job.Exact()}
		result, err := tracefill.Fill(item.Data, item.Mask, options, item.Env)
		dipOut.Put(item, result.Slope)
		errorOut.Put(item, result.StdError)
		expected.Put(item, result.ExpectedSNR)
		return result.Data, err
	})
}
