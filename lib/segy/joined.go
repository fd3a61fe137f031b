package segy

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/sample"
)

// atTraceSamples is the offset of ns in a trace header.
const atTraceSamples = 114

// startsFile reports whether the headers of another SEG-Y file stand where a trace should, as after cat. Their size may
// be that of whole traces, so the file's size need not show it. Callers look only where ns differs from the first trace's.
func (r *Reader) startsFile(offset int64) bool {
	head := make([]byte, fileHeaderBytes+TraceHeaderBytes)
	if n, _ := r.source.ReadAt(head, offset); n < len(head) {
		return false
	}
	other := Layout{Codec: sample.Codec{Little: r.Codec.Little}, Preamble: head}
	code, samples := other.get16(atFormat), other.get16(atSamples)
	if code >= len(formatCodes) || formatCodes[code] == "" || samples == 0 {
		return false
	}
	return slices.Equal(head[atInterval:atSorting], r.Preamble[atInterval:atSorting]) || other.get16(fileHeaderBytes+atTraceSamples) == samples
}

func joinedError(offset int64) error {
	return fmt.Errorf("the input is several SEG-Y files joined, as by cat: the second starts at byte %d; import each alone, or if their traces are alike, "+
		"join them without the later ones' headers, as in (cat a.sgy; tail -c +3601 b.sgy)", offset)
}
