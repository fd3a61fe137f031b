package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// maskFile gives each gather its part of mask=.
type maskFile struct {
	records
	samples, traces int
	perSample       bool
}

func (s *source) openMasks() (*maskFile, error) {
	file, err := s.job.cmd.Open(s.job.mask)
	if err != nil {
		return nil, err
	}
	if err := file.CheckReal(); err != nil {
		return nil, err
	}
	h := file.Header
	oneOrEach := func(count int) bool { return count == 1 || count == s.gathers }
	n1, n2 := h.Axis(1).N, h.Axis(2).N
	perSample := n1 == s.samples && n2 == s.traces && oneOrEach(h.Count(3))
	perTrace := n1 == s.traces && oneOrEach(h.Count(2)) ||
		n1 == 1 && n2 == s.traces && oneOrEach(h.Count(3)) ||
		n1 == s.traces*s.gathers && h.Count(2) == 1
	if !perSample && !perTrace {
		return nil, fmt.Errorf("%s is %s but the data are %s; give it a value per trace (n1=%d) or per sample (%d x %d), for one gather or for each",
			file.Name(), h.Shape(), s.data.Header.Shape(), s.traces, s.samples, s.traces)
	}
	// A cube can fit both readings. Madagascar's masks are ints per trace and floats per sample.
	m := &maskFile{samples: s.samples, traces: s.traces, perSample: perSample && (!perTrace || h.Type() != rsf.Int)}
	m.records = records{file: file, size: s.traces}
	if m.perSample {
		m.size *= s.samples
	}
	return m, nil
}

func (m *maskFile) of(index int) (*gather.Mask, error) {
	values, err := m.at(index)
	if err != nil {
		return nil, err
	}
	known := make([]bool, len(values))
	for i, v := range values {
		known[i] = v != 0
	}
	if m.perSample {
		return gather.SampleMask(m.samples, m.traces, known), nil
	}
	return gather.TraceMask(m.samples, known), nil
}
