// Command sftracefill fills missing traces and says how far to trust the result.
package main

import (
	"cmp"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sftracefill",
	Summary: "Fill missing traces, with no parameters, and estimate the error.",
	Details: `Scans for slopes, then fills in several ways: by kriging along them and without them, by linear interpolation,
and in volumes by plane waves. Recorded traces that are left out weigh these fills, by place and frequency. Regular and
irregular masks, gaps, missing edge traces, holes within traces, crossing events, mutes and uneven or ungained amplitudes
need no preparation. Noise bursts, spikes and dead, noisy or reversed traces come out as they went in, but guide no others.

dims=3 fills a cube from the neighbours in every direction, and dims=4 or dims=5 a prestack survey; no velocities are
needed. With coord= the traces may lie anywhere, and the result is on a grid or at the places of at=.

geometry= takes raw prestack traces with their sources and receivers: a shot, a line or a 3-D survey. It learns the
moveout, the fall of the amplitude with offset, and each station's gain and static. It predicts the places of at=, which
sfgeometry makes, down to zero offset; without at= it fills the missing traces where they are.

The fill has the least error, which makes it weaker than recorded traces where it is unsure. level=y restores the
amplitude and the spectrum, for under a decibel of SNR. Choose it if you will read amplitudes, as in AVO.

learn=y also trains a small network on recorded traces that it hides, all over the file, and corrects the fill with it.
That gains most where shots and receivers have gains and statics of their own. A small file takes about ten times as
long. The gain on hidden traces that the network did not learn from is printed, and goes into the header as learn_gain=.

Where the recorded traces do not predict each other, or none is near, the fill fades to zero, with a warning. The
expected SNR of the filled traces goes to standard error, and into the header as snr_expected=. In
snr_expected_balanced=, weak traces and times count as much as strong ones; it is printed if it differs by 0.5 dB.
exact=n also takes the noise out of the recorded traces and replaces the erratic ones, as sfdenoise does.`,
	Example: `< decimated.rsf sftracefill errorout=error.rsf > filled.rsf
< coarse.rsf sftracefill jump=3 > fine.rsf
< cube.rsf sftracefill dims=3 learn=y > full.rsf
< traces.rsf sftracefill coord=xy.rsf d2=12.5 d3=12.5 > grid.rsf
< shots.rsf sftracefill geometry=g.rsf at=new.rsf > dense.rsf`,
}

func main() {
	cmd := cli.New(manual)
	job := stream.Fill(cmd).WithDims(1 + gather.MaxSpatialAxes).WithCoordinates().WithGeometry().WithTimeWindows()
	job.HandlesBias = true
	dip, dipOut := job.Dip("the local slope to follow"), job.DipOut()
	dip.Auto("a scan, as in sfscandip")
	errorOut := job.Output("errorout", "the expected standard error of each sample, zero where it was recorded", stream.StandardError)
	expected, balanced := job.Figure("snr_expected", "dB"), job.Figure("snr_expected_balanced", "dB")
	var level bool
	cmd.Bool(&level, "level", "give new traces the amplitude and spectrum of recorded ones; n gives the least error, with weaker traces where it is unsure")
	cmd.Group("What is filled", "level")
	velocity := declareVelocity(cmd)
	learning := declareLearning(cmd, job)
	job.WithCheckpoint(func() []any { return []any{manual.Name, level, velocity.axes, velocity.values, learning.values()} })
	job.Setup = func(_, _ *rsf.Header) error { return velocity.read(cmd, job.HasGeometry()) }

	run := func(item *stream.Item, training *tracefill.Training) (tracefill.VolumeResult, error) {
		return fill(job, item, velocity, tracefill.PlaceOptions{
			Slopes: dip.PlanesOf(item), Step: item.Spacing, Denoise: !job.Exact(), Level: level,
			TimeWindow: item.IsTimeWindow(), Correction: learning.correction, Training: training,
		})
	}
	cmd.Run(func() error {
		if !job.Exact() {
			job.Footprint = tracefill.DenoiseFootprint
		}
		err := learning.start(job, func(item *stream.Item, training *tracefill.Training) error {
			_, err := run(item, training)
			return err
		})
		if err != nil {
			return err
		}
		return job.Run(func(item *stream.Item) (*gather.Gather, error) {
			result, err := run(item, nil)
			if err != nil {
				return nil, err
			}
			dipOut.Put(item, result.Slopes...)
			errorOut.Put(item, result.StdError)
			expected.Put(item, result.ExpectedSNR)
			balanced.Put(item, result.ExpectedBalancedSNR)
			learning.report(item)
			return result.Data, nil
		})
	})
}

func fill(job *stream.Job, item *stream.Item, velocity *velocity, options tracefill.PlaceOptions) (tracefill.VolumeResult, error) {
	switch interval := cmp.Or(item.Time.Step, 1); {
	case job.HasGeometry():
		survey := tracefill.SurveyOptions{PlaceOptions: options, Start: item.Time.Origin / interval, Velocity: velocity.perSample(interval)}
		return tracefill.FillSurvey(item.Data, item.Mask, item.From, item.To, survey, item.Env)
	case item.To.At != nil:
		return tracefill.FillAt(item.Data, item.Mask, item.From, item.To, options, item.Env)
	}
	onGrid := tracefill.VolumeOptions{
		Slopes: options.Slopes, Denoise: options.Denoise, Wanted: item.Wanted, Level: options.Level,
		TimeWindow: options.TimeWindow, Correction: options.Correction, Training: options.Training,
	}
	return tracefill.FillVolume(item.Volume(), item.Mask, onGrid, item.Env)
}
