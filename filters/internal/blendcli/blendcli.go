// Package blendcli gives the filters that blend and deblend the same parameters and files. Each item
// of their job is one receiver: its continuous record, or its gather of shots.
package blendcli

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/wave"
	"github.com/tracefill/tracefill/rsf"
)

// Shots holds the parameters, and the operator once the input's header is known.
type Shots struct {
	Blending *wave.Blending

	cmd     *cli.Command
	times   *cli.Input
	samples int
	cut     bool
	// The axes of the gathers, and that of the record.
	gathers []rsf.Axis
	record  rsf.Axis
}

// New declares times=, n1= and cut=.
func New(cmd *cli.Command) *Shots {
	s := &Shots{cmd: cmd, times: cmd.Input("times", "each shot's firing time in s, on the record's time axis: a list, or a grid of shots with their lines on axis 2")}
	cmd.Int(&s.samples, "n1", "samples of each shot").Between(1, stream.MaxGatherSamples).Auto("those of the input's gathers; a record needs it")
	cmd.Bool(&s.cut, "cut", "the blended data are gathers that were cut at the firing times, not a record").Auto("y if the input is such gathers")
	return s
}

// Cut reports whether the blended data are gathers. It is known from Regroup on.
func (s *Shots) Cut() bool { return s.cut }

// Settings returns all that describes the shots, for a checkpoint. It is known from Regroup on.
func (s *Shots) Settings() []any { return []any{s.cut, *s.Blending} }

// Regroup reads the times, and makes each receiver of the input a gather. The input is either
// shots to blend, or blended data.
func (s *Shots) Regroup(in *rsf.Header, blended bool) error {
	times, axes, err := s.readTimes()
	if err != nil {
		return err
	}
	time, err := wavecli.Seconds(in, 1)
	if err != nil {
		return err
	}
	if time.Step < 0 {
		return errors.New("d1 is negative; time must grow along axis 1")
	}
	grid := make(gather.Grid, len(axes))
	for i, axis := range axes {
		grid[i] = axis.N
	}
	shotAxes := leadingAxes(in, len(times))
	if blended && !s.cmd.Given("cut") {
		// A record lasts from the first shot to the last.
		s.cut = shotAxes > 0 && (s.samples == 0 || s.samples == time.N && float64(time.N)*time.Step < slices.Max(times)-slices.Min(times))
	}
	s.record = in.Axis(1)
	if blended && !s.cut {
		if s.samples == 0 {
			return fmt.Errorf("a record needs n1=, the samples of each shot; gathers that were cut would have %d shots on axis 2, and the input is %s", len(times), in.Shape())
		}
		s.gathers = append([]rsf.Axis{{N: s.samples, Step: s.record.Step, Label: s.record.Label, Unit: s.record.Unit}}, axes...)
		shotAxes = 0
	} else if time, err = s.takeGathers(in, shotAxes, time, times); err != nil {
		return err
	} else if len(grid) == 1 && shotAxes <= gather.MaxSpatialAxes {
		grid = grid[:0]
		for _, axis := range s.gathers[1:] {
			grid = append(grid, axis.N)
		}
	}
	receivers := in.Axes()[min(1+shotAxes, len(in.Axes())):]
	if len(s.gathers)+len(receivers) >= rsf.MaxAxes {
		return fmt.Errorf("the gathers would have more than %d axes; merge those of the receivers", rsf.MaxAxes)
	}
	if _, err := s.cmd.Fits(4*(4*float64(time.N)+Footprint*float64(s.samples)*float64(len(times))), "one receiver's record and shots"); err != nil {
		return fmt.Errorf("%w; use a part of the shots", err)
	}
	traces := rsf.Axis{N: 1, Step: 1}
	if shotAxes > 0 {
		traces.N = len(times)
	}
	in.SetAxes(slices.Concat([]rsf.Axis{in.Axis(1), traces}, receivers)...)
	return s.setBlending(time, grid, times, blended)
}

// Footprint is the memory of a separation, in multiples of one receiver's shots.
const Footprint = 16

// leadingAxes returns how many axes after the first hold so many shots together, or zero if none do.
func leadingAxes(h *rsf.Header, shots int) int {
	for axis, count := 2, 1; axis <= rsf.MaxAxes; axis++ {
		if count *= h.Axis(axis).N; count == shots {
			return axis - 1
		}
	}
	return 0
}

// takeGathers takes the shots' axes from the input, and returns the time axis of a record that holds them, in seconds.
// That starts at zero, unless the first shot comes much later or earlier.
func (s *Shots) takeGathers(in *rsf.Header, shotAxes int, time rsf.Axis, times []float64) (rsf.Axis, error) {
	switch {
	case shotAxes == 0:
		return time, fmt.Errorf("times= has %d shots but the input is %s; put time on axis 1, then the shots, then the receivers", len(times), in.Shape())
	case s.samples != 0 && s.samples != time.N:
		return time, fmt.Errorf("n1=%d, but the input's shots have %d samples; leave n1= out", s.samples, time.N)
	}
	for axis := range shotAxes + 1 {
		s.gathers = append(s.gathers, in.Axis(axis+1))
	}
	first, last := slices.Min(times)/time.Step, slices.Max(times)/time.Step
	start := 0.0
	if first < 0 || first > last-first+float64(time.N) {
		start = math.Floor(first)
	}
	length := math.Ceil(last-start-1e-3) + float64(time.N)
	if length > stream.MaxGatherSamples {
		return time, fmt.Errorf("the firing times span %.4g samples, past the limit of %d; give them in seconds", length, stream.MaxGatherSamples)
	}
	s.samples, s.record.N, s.record.Origin = time.N, int(length), start*s.record.Step
	return rsf.Axis{N: int(length), Origin: start * time.Step, Step: time.Step}, nil
}

func (s *Shots) setBlending(time rsf.Axis, grid gather.Grid, times []float64, blended bool) (err error) {
	for i, t := range times {
		times[i] = (t - time.Origin) / time.Step
	}
	if s.Blending, err = wave.NewBlending(s.samples, time.N, grid, times); err != nil {
		return fmt.Errorf("%w, from %.10g to %.10g s; give times= in seconds on that axis", err, time.Origin, time.Origin+float64(time.N-1)*time.Step)
	}
	const leastDither = 2 // samples
	if dither := s.Blending.Dither(); dither < leastDither {
		consequence := "so the result is not to be trusted"
		if !blended {
			consequence = "so add random delays of a few periods"
		}
		s.cmd.Env().Warnf("the firing times have no dither (%.2g s): each shot's neighbours in time then line up from trace to trace as its own events do, "+
			"and cannot be separated from them, %s", dither*time.Step, consequence)
	}
	return nil
}

// readTimes returns the firing times, and the axes of their grid.
func (s *Shots) readTimes() (times []float64, axes []rsf.Axis, err error) {
	if !s.times.Given() {
		return nil, nil, errors.New("the firing times are missing; give times=")
	}
	file, err := s.cmd.Open(s.times)
	if err != nil {
		return nil, nil, err
	}
	axes = slices.DeleteFunc(file.Header.Axes(), func(axis rsf.Axis) bool { return axis.N == 1 })
	const mostShots = 1 << 24
	if len(axes) == 0 || len(axes) > gather.MaxSpatialAxes || file.Header.Count(1) > mostShots {
		return nil, nil, fmt.Errorf("%s is %s; give the times of 2 to %d shots, on at most %d axes", file.Name(), file.Header.Shape(), mostShots, gather.MaxSpatialAxes)
	}
	times = make([]float64, file.Header.Count(1))
	if err := file.ReadDoubles(times); err != nil {
		return nil, nil, err
	}
	if shot := slices.IndexFunc(times, func(t float64) bool { return math.IsNaN(t) || math.IsInf(t, 0) }); shot >= 0 {
		return nil, nil, fmt.Errorf("%s: the time of shot %d is %g; correct it", file.Name(), shot, times[shot])
	}
	for i := range axes {
		if axes[i].Label == "" {
			axes[i].Label = []string{"Shot", "Shot line"}[min(i, 1)]
		}
	}
	return times, axes, nil
}

// WriteGathers shapes the job's results as gathers of shots.
func (s *Shots) WriteGathers(job *stream.Job, out *rsf.Header) { job.ShapeResults(out, s.gathers...) }

// WriteRecords shapes them as continuous records.
func (s *Shots) WriteRecords(job *stream.Job, out *rsf.Header) { job.ShapeResults(out, s.record) }

// Record returns that of an item of blended data.
func (s *Shots) Record(item *stream.Item) ([]float32, error) {
	if !s.cut {
		return item.Data.Data, nil
	}
	const mostDisagreement = 0.05
	record, disagreement := s.Blending.Join(item.Data.Data)
	if disagreement > mostDisagreement {
		return nil, fmt.Errorf("where the shots overlap they differ by %.0f %% of their energy, so they were not cut from one record at these times; "+
			"check times=, and undo any gain or mute", 100*disagreement)
	}
	return record, nil
}
