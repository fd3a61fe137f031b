package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

// openMasks opens mask= as traces of one value, or of one for each sample.
func (s *source) openMasks(reach int) (*tracefile.File, error) {
	file, err := s.job.cmd.Open(s.job.mask)
	if err != nil {
		return nil, err
	}
	if err := file.CheckReal(); err != nil {
		return nil, err
	}
	h := file.Header
	perTrace, perSample := s.coversTraces(h, 1), h.Axis(1).N == s.samples && s.coversTraces(h, 2)
	if !perSample && !perTrace {
		traces := blocks.Shape(s.input)
		return nil, fmt.Errorf("%s is %s but the data are %s; give it a value per trace (%s) or per sample (%d x %s), for one %s or for each",
			file.Name(), h.Shape(), s.header.Shape(), traces, s.samples, traces, s.noun())
	}
	// A cube can fit both readings. Madagascar's masks are ints per trace and floats per sample.
	samples := 1
	if perSample && (!perTrace || h.Type() != rsf.Int) {
		samples = s.samples
	}
	return tracefile.NewSide(file, samples, reach, s.header.Count(2)), nil
}

// coversTraces reports whether a header's axes, from the given one on, are the
// data's from axis 2 up to some axis. Neighbouring axes may be merged.
func (s *source) coversTraces(h *rsf.Header, from int) bool {
	line, all := s.header.Axis(2).N, s.header.Count(2)
	if len(s.input) == 1 && h.Axis(from).N == line && h.Count(from) == all {
		return true // gathers are only counted
	}
	var counts []int
	for axis := 3; axis <= rsf.MaxAxes+1; axis++ {
		counts = append(counts, all/s.header.Count(axis))
	}
	count := 1
	for axis := from; axis <= rsf.MaxAxes; axis++ {
		if count *= h.Axis(axis).N; count > 1 && !slices.Contains(counts, count) {
			return false
		}
	}
	return count >= line
}

// readMask returns a part of mask=, or nil if that was not given.
func (s *source) readMask(volume int, part blocks.Box) (*gather.Mask, error) {
	if s.masks == nil {
		return nil, nil
	}
	values, err := s.masks.ReadBox(volume*s.traces, s.input, part, s.masks.AllSamples())
	if err != nil {
		return nil, err
	}
	return maskFrom(values, s.samples), nil
}

func maskFrom(values *gather.Gather, samples int) *gather.Mask {
	if values.Samples == samples {
		return gather.MaskOf(values)
	}
	recorded := make([]bool, values.Traces)
	for i, v := range values.Data {
		recorded[i] = v != 0
	}
	return gather.TraceMask(samples, recorded)
}
