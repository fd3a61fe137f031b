package convert

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
)

// Revision 2's first extra trace header repeats some keys with more digits. Where such a
// field is not zero it overrides the key, so it must follow every change. Offsets count from 0.
const (
	atExtendedSamples  = 136
	atExtendedInterval = 144
	atLastTrace        = 158
	atExtensionName    = 232
)

var (
	extendedCounters = map[int]segy.Key{0: segy.LineSequence, 8: segy.FileSequence, 16: segy.Record, 24: survey.CdpKey}
	extendedLengths  = func() map[int]segy.Key {
		keys := map[int]segy.Key{32: segy.MustKey("gelev"), 160: segy.MustKey("cdpx"), 168: segy.MustKey("cdpy")}
		for i, key := range survey.MustKeys("selev sdepth gdel sdel swdep gwdep sx sy gx gy offset") {
			keys[48+8*i] = key
		}
		return keys
	}()
	// extensionWidths are those of all its numbers, in order.
	extensionWidths = slices.Concat(slices.Repeat([]int{8}, 17), []int{4, 4, 8, 4, 2, 2, 8, 8})
)

// extension is the extra headers of one trace, with the standard header that they extend.
type extension struct {
	raw    []byte
	header *segy.Header
}

// isStandard reports whether the first extra header is the standard's, in ASCII, in EBCDIC or unnamed.
func (x extension) isStandard() bool {
	return len(x.raw) >= segy.TraceHeaderBytes && slices.Contains(
		[]string{"SEG00001", "\xe2\xc5\xc7\xf0\xf0\xf0\xf0\xf1", "\x00\x00\x00\x00\x00\x00\x00\x00"}, string(x.raw[atExtensionName:segy.TraceHeaderBytes]))
}

// follow updates x, a copy of from or to, for its own header, which lies a share of the way between theirs.
func (x extension) follow(from, to extension, share float64, order binary.ByteOrder) {
	source := from
	if share > 0.5 {
		source = to
	}
	for at, key := range extendedCounters {
		if order.Uint64(x.raw[at:]) != 0 && x.header[key] != source.header[key] {
			order.PutUint64(x.raw[at:], uint64(int64(x.header[key])))
		}
	}
	for at, key := range extendedLengths {
		a, b := math.Float64frombits(order.Uint64(from.raw[at:])), math.Float64frombits(order.Uint64(to.raw[at:]))
		if a == 0 && b == 0 {
			continue
		}
		value := a + share*(b-a)
		// What interpolation does not explain of the key applies to the field too.
		rest := x.header.Value(key) - from.header.Value(key) - share*(to.header.Value(key)-from.header.Value(key))
		if math.Abs(rest) > survey.KeyQuantum(x.header, key) {
			value += rest
		}
		if from.header != to.header || value != a && value == value {
			order.PutUint64(x.raw[at:], math.Float64bits(value))
		}
	}
}

func (x extension) setSampling(samples int, micros float64, order binary.ByteOrder) {
	if order.Uint32(x.raw[atExtendedSamples:]) != 0 {
		order.PutUint32(x.raw[atExtendedSamples:], uint32(samples))
	}
	if order.Uint64(x.raw[atExtendedInterval:]) != 0 {
		order.PutUint64(x.raw[atExtendedInterval:], math.Float64bits(micros))
	}
}

func (x extension) reverseBytes() {
	at := 0
	for _, width := range extensionWidths {
		slices.Reverse(x.raw[at:][:width])
		at += width
	}
}

// extraHeaders writes a trace's extra headers: its own, or its neighbours' made to fit.
func (e *exporter) extraHeaders(dst []byte, t *headers.PlannedTrace, imported *segy.Header, own []byte) error {
	clear(dst)
	if len(dst) == 0 {
		return nil
	}
	ends := [2]extension{{own, imported}, {own, imported}}
	if t.Row == headers.NewTrace {
		for i, d := range t.Donors {
			if d.Header == nil {
				return nil
			}
			stored, err := e.originals.Find(d.Row)
			if err != nil {
				return err
			}
			ends[i] = extension{stored, d.Header}
		}
	}
	x, order := extension{dst, &t.Header}, e.source.Layout.Codec.Order()
	copy(dst, ends[0].raw)
	if t.Share > 0.5 {
		copy(dst, ends[1].raw)
	}
	if !ends[0].isStandard() || !ends[1].isStandard() {
		e.foreignExtension = e.foreignExtension || len(ends[0].raw) > 0
		return nil
	}
	e.foreignExtension = e.foreignExtension || len(dst) > segy.TraceHeaderBytes
	if t.Row == headers.NewTrace {
		x.follow(ends[0], ends[1], t.Share, order)
	} else if t.Header != *imported {
		x.follow(ends[0], ends[0], 0, order)
	}
	if t.Row == headers.NewTrace || e.headers.Rearranged {
		order.PutUint16(dst[atLastTrace:], 0)
	}
	if e.restamp {
		x.setSampling(e.layout.Samples, e.layout.Micros, order)
	}
	if e.layout.Codec.Little != e.source.Layout.Codec.Little {
		x.reverseBytes()
	}
	return nil
}
