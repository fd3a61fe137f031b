// Command sfdenoise removes noise that is independent from trace to trace.
package main

import (
	"cmp"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfdenoise",
	Summary: "Remove random noise, erratic traces, bursts and spikes, with no parameters.",
	Details: `Measures the noise for every trace, time and frequency, and filters in f-k windows of several sizes and along the
local slopes. An unbiased estimate of their errors weighs these filters by place and band. Erratic traces, bursts and spikes
are replaced from their neighbours. Clean data come back nearly unchanged, and mutes and missing traces stay zero.
Noise that is alike on neighbouring traces, such as ground roll, counts as signal.

dims=3 to dims=5 use the neighbours in every direction. With coord= or geometry= the traces may lie anywhere, and come
out in the order in which they went in. sftracefill exact=n is this filter together with the fill.

The estimated SNR before and after goes to standard error, and into the header as snr_input= and snr_output=. To see
whether signal was removed too, give the file of noiseout= to sfscore or sfpicture as noise=.`,
	Example: `< noisy.rsf sfdenoise noiseout=noise.rsf > clean.rsf
< cube.rsf sfdenoise dims=3 maskout=kept.rsf > clean.rsf
< traces.rsf sfdenoise coord=xy.rsf strength=0.7 > gentle.rsf`,
}

func main() {
	cmd := cli.New(manual)
	options := tracefill.DenoiseOptions{Strength: 1}
	cmd.Float(&options.Strength, "strength", "below 1, the share of the noise to remove; above 1, a factor on its estimated power, which removes weak signal too").Between(0, 100)
	job := stream.InPlace(cmd).WithTimeWindows().WithCheckpoint(func() []any { return []any{manual.Name, options.Strength} })
	job.Footprint = tracefill.DenoiseFootprint
	noiseOut := job.Output("noiseout", "what was removed: the input less the output", stream.Wavefield)
	maskOut := job.Output("maskout", "1 on the samples that were kept, 0 on those that were replaced or are missing", stream.Quantity{Label: "Kept"})
	before := job.Figure("snr_input", "dB")
	after := job.Figure("snr_output", "dB").OfSignal(before.OfSignal(before))

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		result, err := denoise(item, job.HasGeometry(), options)
		if err != nil {
			return nil, err
		}
		if options.Strength == 0 {
			result.Data, result.Kept, result.OutputSNR = item.Data, item.Mask, result.InputSNR
		}
		noise := item.Data.Clone()
		simd.Sub(noise.Data, noise.Data, result.Data.Data)
		noiseOut.Put(item, item.AtPlaces(noise))
		maskOut.Put(item, item.AtPlaces(result.Kept.Weights()))
		before.Put(item, result.InputSNR)
		after.Put(item, result.OutputSNR)
		return item.AtPlaces(result.Data), nil
	})
}

func denoise(item *stream.Item, survey bool, options tracefill.DenoiseOptions) (tracefill.Denoised, error) {
	options.TimeWindow = item.IsTimeWindow()
	switch {
	case survey:
		return tracefill.DenoiseSurvey(item.Data, item.Mask, item.From, item.Time.Origin/cmp.Or(item.Time.Step, 1), options, item.Env)
	case item.From.At != nil:
		return tracefill.DenoiseAt(item.Data, item.Mask, item.From, options, item.Env)
	}
	return tracefill.Denoise(item.Volume(), item.Mask, options, item.Env)
}
