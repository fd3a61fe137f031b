package convert

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
)

// Seismic Unix has its own fields in bytes 181-212: the floats d1, f1, d2, f2, ungpow and
// unscale, then ntr, mark and shortpad. Many SU files hold SEG-Y's numbers there instead.
var (
	suFloats                           = survey.MustKeys("cdpx cdpy iline xline shnum shsca tval")
	suD1, suF1, suD2, suF2, suTraceKey = suFloats[0], suFloats[1], suFloats[2], suFloats[3], segy.MustKey("tconst4")
	suIntegers                         = survey.MustKeys("tconst4 tconst2 tunits")
)

func floatOf(h *segy.Header, key segy.Key) float64 {
	return float64(math.Float32frombits(uint32(h[key])))
}

func setFloat(h *segy.Header, key segy.Key, value float64) {
	h[key] = int32(math.Float32bits(float32(value)))
}

// ownSUKeys returns the keys that hold SU's fields in a header. A line number read as a
// float is absurdly small, and so is one of two map coordinates.
func ownSUKeys(h *segy.Header, grid survey.KeySet) (keys []segy.Key) {
	isFloat := func(key segy.Key) bool {
		size := math.Abs(floatOf(h, key))
		return size > 1e-10 && size < 1e10
	}
	if isFloat(suD1) && (h[suF1] == 0 || isFloat(suF1)) || h[suD1] == 0 && isFloat(suF1) {
		keys = append(keys, suD1, suF1)
	}
	if isFloat(suD2) || h[suD2] == 0 && isFloat(suF2) {
		keys = append(keys, suD2, suF2)
	}
	if ungpow := suFloats[4]; h[ungpow] == 0 || isFloat(ungpow) {
		keys = append(keys, suFloats[4:]...)
	}
	return slices.DeleteFunc(append(keys, suIntegers...), grid.Uses)
}

// updateSU keeps SU's fields true, or clears them on the way to SEG-Y.
func (e *exporter) updateSU(h *segy.Header) {
	if !e.layout.SU {
		for _, key := range e.suKeys {
			h[key] = 0
		}
		return
	}
	if e.suKeys == nil {
		e.segyKeysInSU = e.segyKeysInSU || slices.ContainsFunc(append(suFloats[:4:4], suTraceKey), func(key segy.Key) bool { return h[key] != 0 })
		return
	}
	if high, low := suFloats[5], suFloats[6]; slices.Contains(e.suKeys, high) && e.layout.Codec.Little != e.source.Layout.Codec.Little {
		h[high], h[low] = h[low], h[high] // unscale is one float in two keys
	}
	if slices.Contains(e.suKeys, suD1) && (e.restamp || e.start != e.source.Start) {
		if h[suD1] != 0 {
			setFloat(h, suD1, floatOf(h, suD1)*e.layout.Micros/max(e.source.Layout.Micros, 1))
		}
		setFloat(h, suF1, floatOf(h, suF1)+e.start-e.source.Start)
	}
	if slices.Contains(e.suKeys, suD2) && e.headers.Rearranged {
		step := floatOf(h, suD2)
		if e.headers.Along.Parts == 0 { // the traces no longer lie along the old axis
			h[suD2], h[suF2] = 0, 0
		} else if step != 0 {
			setFloat(h, suF2, floatOf(h, suF2)+step*e.headers.Along.At(0))
			setFloat(h, suD2, step*(e.headers.Along.At(1)-e.headers.Along.At(0)))
		}
	}
	if slices.Contains(e.suKeys, suTraceKey) && h[suTraceKey] != 0 {
		e.countsFile = int(h[suTraceKey]) > e.ensemble.imported || e.inputs.Data.Header.Count(3) == 1
		if e.ensemble.changes {
			h[suTraceKey] = int32(e.ensemble.expected)
			if e.countsFile {
				h[suTraceKey] = int32(e.expected)
			}
		}
	}
}

// correctSUCount rewrites ntr, if fewer traces were written than expected.
func (e *exporter) correctSUCount(out *sealedOutput) error {
	if !e.layout.SU || !e.countsFile || e.written == int64(e.expected) {
		return nil
	}
	if out.file == nil || e.layout.Ragged {
		e.env.Warnf("ntr says %d traces, but %d were written, since some places were empty; an output that is a file gets the right count", e.expected, e.written)
		return nil
	}
	count := make([]byte, 4)
	e.layout.Codec.Order().PutUint32(count, uint32(e.written))
	for trace := range e.written {
		if err := out.patch(trace*int64(e.layout.TraceBytes(e.layout.Samples))+int64(suTraceKey.FirstByte()-1), count); err != nil {
			return err
		}
	}
	return nil
}
