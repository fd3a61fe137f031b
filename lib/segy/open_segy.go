package segy

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tracefill/tracefill/lib/internal/window"
	"github.com/tracefill/tracefill/lib/sample"
)

func openSEGY(file *window.Reader, source io.ReaderAt, size int64, overrides Overrides) (*Reader, error) {
	head, err := file.At(0, fileHeaderBytes)
	if err != nil {
		return nil, fmt.Errorf("%w: %d bytes are too few for SEG-Y's headers", ErrUnrecognised, size)
	}
	r := &Reader{Layout: Layout{Preamble: bytes.Clone(head)}, file: file, source: source, end: size}
	if mark := binary.BigEndian.Uint32(head[atOrderMark:]); mark == 0x02010403 || mark == 0x03040102 {
		return nil, fmt.Errorf("the bytes are swapped in pairs (the byte-order constant is %#08x), which is not supported; "+
			"have the file written big- or little-endian", mark)
	}
	if err := r.findCodec(overrides); err != nil {
		return nil, err
	}
	if err := r.findTraces(); err != nil {
		return nil, err
	}
	first, found := r.headerAt(r.first)
	if !found {
		return nil, ErrNoTraces
	}
	r.order().PutUint16(r.length[:], uint16(first.Samples()))
	if err := r.findLength(first.Samples(), overrides.Samples); err != nil {
		return nil, err
	}
	r.findInterval(first.Micros())
	if !r.Ragged && r.Samples != r.statedSamples() {
		// A file written from this layout should not repeat the mistake.
		if err := r.SetSampling(r.Samples, r.Micros); err != nil {
			return nil, err
		}
	}
	if r.Revision() == 2 {
		if stated := r.order().Uint64(r.Preamble[atTraceCount:]); stated != 0 && stated != uint64(r.Traces) {
			r.warn("the binary header counts %d traces but the file holds %d, which are read", stated, r.Traces)
		}
	}
	if r.Codec.Type == sample.IBM && overrides.Type == "" && r.looksIEEE() {
		r.warn("the samples are labelled IBM and read so, but look like IEEE floats; the sample type float32 reads them as such")
	}
	return r, nil
}

// findCodec takes the byte order from the format code, which is valid in only
// one of the two.
func (r *Reader) findCodec(overrides Overrides) error {
	const fixedPointWithGain = 4
	for _, little := range overrides.byteOrders() {
		r.Codec.Little = little
		code := r.get16(atFormat)
		if code < len(formatCodes) && formatCodes[code] != "" {
			return r.SetType(cmp.Or(overrides.Type, formatCodes[code]))
		}
		if code == fixedPointWithGain && overrides.Type == "" {
			return errors.New("sample format 4 (fixed point with gain) is obsolete and not supported; if the code is wrong, give the sample type")
		}
	}
	r.Codec.Little = overrides.Endian == "little"
	if overrides.Type != "" && overrides.Format == "segy" {
		return r.SetType(overrides.Type)
	}
	return fmt.Errorf("%w: bytes 3225-3226 hold no sample format (%d); if it is SEG-Y, give the file format and the sample type", ErrUnrecognised, r.get16(atFormat))
}

// findTraces reads the extended text headers and the trailer, and so finds
// where the traces begin and end.
func (r *Reader) findTraces() error {
	records, err := r.countExtendedTexts()
	if err != nil {
		return err
	}
	r.first = fileHeaderBytes + int64(records)*TextBytes
	trailers := 0
	if r.Revision() == 2 {
		if stated := r.order().Uint64(r.Preamble[atFirstTrace:]); stated >= fileHeaderBytes {
			r.first = int64(min(stated, math.MaxInt64))
		}
		// Revision 2.0 gave this count 4 bytes and 2.1 gives it the first 2.
		r.ExtraHeaders = r.get16(atExtraHeaders)
		if r.ExtraHeaders == 0 && r.Preamble[atRevision+1] == 0 {
			r.ExtraHeaders = int(r.order().Uint32(r.Preamble[atExtraHeaders:]))
		}
		trailers = int(int32(r.order().Uint32(r.Preamble[atTrailers:])))
	}
	switch {
	case r.first > fileHeaderBytes+MaxTextRecords*TextBytes || trailers > MaxTextRecords:
		return fmt.Errorf("the binary header claims over %d extended text records, which is the limit", MaxTextRecords)
	case r.ExtraHeaders > maxExtraHeaders:
		return fmt.Errorf("the binary header claims %d extra headers on each trace; the limit is %d", r.ExtraHeaders, maxExtraHeaders)
	case trailers < 0:
		// The number of trailers is open, so the trace count must give the end.
		traces, size := r.order().Uint64(r.Preamble[atTraceCount:]), uint64(r.TraceBytes(r.statedSamples()))
		if data := uint64(max(0, r.end-r.first)); traces > 0 && traces <= data/size {
			trailers = int(min(MaxTextRecords, (data-traces*size)/TextBytes))
		}
	}
	trailerBytes := max(0, trailers) * TextBytes
	if r.end-int64(trailerBytes) < r.first {
		return fmt.Errorf("the file has %d bytes but its text headers need %d: it is cut short", r.end, r.first+int64(trailerBytes))
	}
	r.end -= int64(trailerBytes)
	if r.Preamble, err = r.copyOf(0, int(r.first)); err != nil {
		return err
	}
	r.Trailer, err = r.copyOf(r.end, trailerBytes)
	return err
}

func (r *Reader) copyOf(offset int64, size int) ([]byte, error) {
	raw, err := r.file.At(offset, size)
	return bytes.Clone(raw), err
}

// countExtendedTexts believes the binary header unless the file shows it wrong:
// revision 0 left the field free, and some writers forget it.
func (r *Reader) countExtendedTexts() (int, error) {
	stated := int(int16(r.get16(atExtendedTexts)))
	if stated >= 0 && r.fitsAfter(stated) && !r.isTextRecord(stated) {
		return stated, nil
	}
	for count := 0; stated == -1 && count < MaxTextRecords; count++ {
		record, err := r.file.At(fileHeaderBytes+int64(count)*TextBytes, TextBytes)
		if err != nil {
			break
		}
		if endsText(record) {
			return count + 1, nil
		}
	}
	present := 0
	for present < MaxTextRecords && r.isTextRecord(present) {
		present++
	}
	switch {
	case r.fitsAfter(present) && (present > 0 || r.Revision() == 0 || stated > 0):
		if r.Revision() > 0 && stated >= 0 && stated != present && r.order().Uint64(r.Preamble[atFirstTrace:]) == 0 {
			r.warn("the binary header counts %d extended text headers but the file holds %d", stated, present)
		}
		return present, nil
	case stated == -1 && r.Revision() > 0:
		return 0, errors.New("the extended text headers have no ((SEG: EndText)) record: the file is cut short or damaged")
	}
	return max(stated, 0), nil
}

// isTextRecord reports whether that record after the binary header starts as
// text. A trace header is mostly zeros and control codes.
func (r *Reader) isTextRecord(record int) bool {
	raw, err := r.file.At(fileHeaderBytes+int64(record)*TextBytes, TextBytes)
	return err == nil && isLegible(raw[:TraceHeaderBytes])
}

// fitsAfter reports whether whole traces follow that many extended text headers.
func (r *Reader) fitsAfter(records int) bool {
	r.first = fileHeaderBytes + int64(records)*TextBytes
	return r.first < r.end && r.fits(r.statedSamples())
}

func (r *Reader) statedSamples() int {
	if r.Revision() == 2 {
		if long := r.order().Uint32(r.Preamble[atLongSamples:]); long != 0 {
			return int(long)
		}
	}
	return r.get16(atSamples)
}

// findLength settles the trace length between the binary header, the trace
// headers and the size of the file.
func (r *Reader) findLength(inTrace, override int) error {
	stated := r.statedSamples()
	switch {
	case override > 0 && r.fits(override):
		r.setFixed(override)
		return nil
	case override > 0:
		return r.misfit(override)
	case stated > MaxSamples:
		return fmt.Errorf("the binary header claims %d samples a trace; the limit is %d; if it is wrong, give the trace length", stated, MaxSamples)
	case stated == 0 && inTrace == 0:
		return errors.New("neither the binary header nor the first trace gives the number of samples; give the trace length")
	case r.fits(stated) && r.repeats(stated):
		r.setFixed(stated)
	case r.fits(inTrace) && r.repeats(inTrace):
		r.setFixed(inTrace)
	case r.tryRagged():
		return nil
	case r.fits(stated):
		r.setFixed(stated)
	default:
		return r.misfit(cmp.Or(stated, inTrace))
	}
	if inTrace != 0 && stated != inTrace && stated <= math.MaxUint16 {
		r.warn("the binary header gives %d samples a trace and the first trace header %d; %d fits the file and is used, unless you give the trace length",
			stated, inTrace, r.Samples)
	}
	return nil
}

func (r *Reader) findInterval(inTrace float64) {
	if r.Revision() == 2 {
		if long := math.Float64frombits(r.order().Uint64(r.Preamble[atLongInterval:])); long > 0 && !math.IsInf(long, 0) {
			r.Micros = long
			return
		}
	}
	stated := float64(r.get16(atInterval))
	r.Micros = cmp.Or(stated, inTrace)
	if stated != 0 && inTrace != 0 && stated != inTrace {
		r.warn("the binary header gives an interval of %g microseconds and the first trace header %g; %g is used, unless you give another sample interval",
			stated, inTrace, stated)
	}
}

// looksIEEE inspects traces spread over the file. IEEE floats read as IBM are
// often unnormalised, and no smoother than when they are read rightly.
func (r *Reader) looksIEEE() bool {
	const (
		traces, longest  = 32, 4096
		suspiciousShare  = 0.01
		roughnessAllowed = 1.1
	)
	var unnormalised, nonZero int
	var asIBM, asIEEE float64
	for i := int64(0); i < r.Traces; i += r.Traces/traces + 1 {
		raw, err := r.Raw(i)
		if err != nil {
			return false
		}
		stored := raw[r.HeaderBytes():]
		stored = stored[:min(len(stored), 4*longest)]
		odd, all := sample.Unnormalised(stored, r.Codec.Little)
		unnormalised, nonZero = unnormalised+odd, nonZero+all
		asIBM += roughness(stored, r.Codec)
		asIEEE += roughness(stored, sample.Codec{Type: sample.Float32, Little: r.Codec.Little})
	}
	return float64(unnormalised) > suspiciousShare*float64(nonZero) && asIEEE <= roughnessAllowed*asIBM
}

// roughness is the mean absolute step between 4-byte samples over their mean
// absolute value. It is NaN if a sample is not finite.
func roughness(stored []byte, codec sample.Codec) float64 {
	values := make([]float32, len(stored)/4)
	codec.Decode(values, stored)
	var steps, sizes float64
	for i := 1; i < len(values); i++ {
		steps += math.Abs(float64(values[i]) - float64(values[i-1]))
		sizes += math.Abs(float64(values[i]))
	}
	if sizes == 0 {
		return 0
	}
	return steps / sizes
}
