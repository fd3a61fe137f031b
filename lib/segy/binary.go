package segy

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/sample"
)

// binaryFields lists the numbers of the binary header, in runs of equal width,
// with the revision that brought each.
var binaryFields = []struct{ at, bytes, count, revision int }{
	{TextBytes, 4, 3, 0},
	{atEnsembleTraces, 2, 24, 0},
	{atLongEnsembleTraces, 4, 3, 2},
	{atLongInterval, 8, 2, 2},
	{atLongInterval + 16, 4, 3, 2},
	{atFixedLength, 2, 2, 0},
	{atTimeBasis, 2, 1, 2},
	{atTraceCount, 8, 2, 2},
	{atTrailers, 4, 1, 2},
}

// SetCodec changes the sample type and the byte order, and keeps the values of
// the binary header. What only revision 2 allows makes the file revision 2.
func (l *Layout) SetCodec(codec sample.Codec) error {
	if codec == l.Codec {
		return nil
	}
	if !l.SU && codec.Little != l.Codec.Little {
		l.reverseBinaryHeader()
	}
	l.Codec.Little = codec.Little
	if err := l.SetType(codec.Type); err != nil || l.SU {
		return err
	}
	older := []sample.Type{sample.IBM, sample.Int32, sample.Int16, sample.Float32, sample.Int8}
	if codec.Little || !slices.Contains(older, codec.Type) || l.Revision() == 2 {
		l.makeRevision2()
	}
	return nil
}

func (l *Layout) reverseBinaryHeader() {
	revision := l.Revision()
	for _, run := range binaryFields {
		if run.revision <= revision {
			for field := range slices.Chunk(l.Preamble[run.at:][:run.bytes*run.count], run.bytes) {
				slices.Reverse(field)
			}
		}
	}
	if l.Preamble[atRevision] == 0 && revision > 0 {
		slices.Reverse(l.Preamble[atRevision:][:2])
	}
	if extra := l.Preamble[atExtraHeaders:atTimeBasis]; revision == 2 && l.Preamble[atRevision+1] == 0 {
		l.order().PutUint32(extra, uint32(l.ExtraHeaders))
		slices.Reverse(extra)
	} else if revision == 2 {
		slices.Reverse(extra[:2])
		slices.Reverse(extra[2:])
	}
}

// makeRevision2 clears the bytes that were free before, and states the byte order.
func (l *Layout) makeRevision2() {
	if l.Revision() < 2 {
		clear(l.Preamble[atLongEnsembleTraces:atOrderMark])
		clear(l.Preamble[atFixedLength:atRevision2End])
		copy(l.Preamble[atRevision:], []byte{2, 0})
		l.put16(atExtendedTexts, (len(l.Preamble)-fileHeaderBytes)/TextBytes)
		if !l.Ragged {
			l.put16(atFixedLength, 1)
		}
	}
	l.order().PutUint32(l.Preamble[atOrderMark:], orderMark)
}

// Ensemble returns the number of data traces that the file states for a gather.
func (l *Layout) Ensemble() int {
	if l.SU {
		return 0
	}
	if long := l.order().Uint32(l.Preamble[atLongEnsembleTraces:]); l.Revision() == 2 && long != 0 {
		return int(min(long, math.MaxInt32))
	}
	return l.get16(atEnsembleTraces)
}

// SetFold replaces the number of traces in a bin, if the file states one.
func (l *Layout) SetFold(traces int) {
	const atFold, atLongFold = 3226, 3292
	if l.SU {
		return
	}
	if l.get16(atFold) != 0 {
		l.put16(atFold, shortField(float64(traces)))
	}
	if l.Revision() == 2 && l.order().Uint32(l.Preamble[atLongFold:]) != 0 {
		l.order().PutUint32(l.Preamble[atLongFold:], uint32(traces))
	}
}

// SetSorting replaces the sorting code of a prestack file that states one, after
// its traces have been sorted by another key.
func (l *Layout) SetSorting(by Key) {
	const other, unknown, singleFold, stacked = -1, 0, 3, 4
	if l.SU || slices.Contains([]int{unknown, singleFold, stacked}, l.get16(atSorting)) {
		return
	}
	code, known := map[string]int{"cdp": 2, "fldr": 5, "ep": 5, "sx": 5, "sy": 5, "gx": 6, "gy": 6, "offset": 7}[by.String()]
	if !known {
		code = other
	}
	l.put16(atSorting, code)
}
