package tracefill

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/task"
)

// VolumeOptions tune FillVolume. The zero value takes everything from the data.
type VolumeOptions struct {
	// Slopes are the fields to follow, one for each axis. Nil scans for them.
	Slopes []*gather.Gather
	// Denoise also replaces recorded samples by their estimated signal.
	Denoise bool
	// Wanted, if set, limits the work to a span of each axis. The traces outside
	// guide it, and stay as they were.
	Wanted []gather.Span
	// Level gives new traces the amplitude and the spectrum of recorded ones, at some cost in error.
	Level bool
	// TimeWindow says that the traces were cut from longer ones, so that a silent one is not taken for dead.
	TimeWindow bool
	// Correction, if set, is added to the fill.
	Correction *Correction
	// Training is set by Learn alone. The traces then give it examples, and nothing is filled.
	Training *Training
}

// VolumeResult is Result for any number of spatial axes.
type VolumeResult struct {
	Data     *gather.Gather
	Slopes   []*gather.Gather // by axis
	StdError *gather.Gather
	// ExpectedBalancedSNR is ExpectedSNR with weak traces and times counting as
	// much as strong ones.
	ExpectedSNR, ExpectedBalancedSNR float64
}

// FillVolume is Fill for a grid with one to four spatial axes.
func FillVolume(v gather.Volume, m *gather.Mask, opt VolumeOptions, env task.Env) (VolumeResult, error) {
	return fillVolume(v, m, opt, nil, env)
}

func fillVolume(v gather.Volume, m *gather.Mask, opt VolumeOptions, members map[string]Member, env task.Env) (VolumeResult, error) {
	if err := v.Check(); err != nil {
		return VolumeResult{}, err
	}
	if err := m.Check(v.Gather); err != nil {
		return VolumeResult{}, err
	}
	axes := len(v.Grid)
	if opt.Slopes != nil && len(opt.Slopes) != axes || opt.Wanted != nil && len(opt.Wanted) != axes {
		return VolumeResult{}, fmt.Errorf("%d spatial axes need as many slopes and spans, not %d and %d", axes, len(opt.Slopes), len(opt.Wanted))
	}
	r := request{recorded: v.Clone(), mask: m, layout: spatial.New(v.Grid.Positions()), slopes: opt.Slopes, denoise: denoisingIf(opt.Denoise), bounded: axes > 1, levelled: opt.Level, timeWindow: opt.TimeWindow, correction: opt.Correction, training: opt.Training, members: members}
	m.Apply(r.recorded)
	r.wanted = func(trace int) bool {
		node := v.Grid.Node(trace)
		for axis, span := range opt.Wanted {
			if node[axis] < span.Start || node[axis] >= span.End {
				return false
			}
		}
		return true
	}
	return fill(r, env)
}
