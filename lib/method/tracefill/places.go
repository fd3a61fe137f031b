package tracefill

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/task"
)

// PlaceOptions tune FillAt. The zero value takes everything from the data.
type PlaceOptions struct {
	// Slopes are the fields to follow at the wanted places, one for each coordinate.
	// Nil scans for them.
	Slopes []*gather.Gather
	// Step is the distance along each coordinate that slopes refer to. Zero means one.
	Step gather.Position
	// Denoise estimates the signal also where a trace was recorded.
	Denoise bool
	// Level gives new traces the amplitude and the spectrum of recorded ones, at some cost in error.
	Level bool
	// TimeWindow says that the traces were cut from longer ones, so that a silent one is not taken for dead.
	TimeWindow bool
	// Correction, if set, is added to the fill.
	Correction *Correction
	// Training is set by Learn alone. The traces then give it examples, and nothing is filled.
	Training *Training
}

// FillAt returns a trace for each place of to, from the traces of g, which lie at
// from in any order. The coordinates' units, origin and rotation make no difference.
// A place where traces were recorded gets their mean.
func FillAt(g *gather.Gather, m *gather.Mask, from, to gather.Positions, opt PlaceOptions, env task.Env) (VolumeResult, error) {
	a, err := spatial.Arrange(g, m, from, to, opt.Step)
	if err != nil {
		return VolumeResult{}, err
	}
	return fillArranged(a, requestAt(a, opt), opt.Slopes, env)
}

func requestAt(a *spatial.Arrangement, opt PlaceOptions) request {
	wanted := make([]bool, len(a.At))
	for _, ix := range a.Wanted {
		wanted[ix] = true
	}
	return request{recorded: a.Data, mask: a.Mask, layout: a.Layout, denoise: denoisingIf(opt.Denoise), wanted: func(ix int) bool { return wanted[ix] }, bounded: true, levelled: opt.Level, timeWindow: opt.TimeWindow, correction: opt.Correction, training: opt.Training}
}

// fillArranged takes the slopes, and returns the result, at the wanted places.
func fillArranged(a *spatial.Arrangement, r request, slopes []*gather.Gather, env task.Env) (result VolumeResult, err error) {
	if slopes != nil {
		if r.slopes, err = a.SlopesIn(slopes); err != nil {
			return VolumeResult{}, err
		}
	}
	if result, err = fill(r, env); err != nil {
		return VolumeResult{}, err
	}
	result.Data, result.StdError, result.Slopes = a.AtWanted(result.Data), a.AtWanted(result.StdError), a.SlopesOut(result.Slopes)
	return result, nil
}
