package segy

import (
	"errors"
	"fmt"
	"io"

	"github.com/tracefill/tracefill/lib/internal/window"
	"github.com/tracefill/tracefill/lib/sample"
)

// ErrUnrecognised means that the content is neither SEG-Y nor SU.
var ErrUnrecognised = errors.New("neither SEG-Y nor SU")

// ErrNoTraces means that a SEG-Y file ends after its own headers.
var ErrNoTraces = errors.New("the SEG-Y file has headers but no traces")

// Overrides replace what a file says about itself. Zero values leave the
// matter to the file.
type Overrides struct {
	Format  string // "segy" or "su"
	Endian  string // "big" or "little"
	Type    sample.Type
	Samples int
}

// Reader gives the traces of a file in any order.
type Reader struct {
	Layout
	// Traces is the number of traces.
	Traces int64
	// Warnings lists where the file contradicts itself, and what was done.
	Warnings []string
	// Deprecated: Doubts is the former name of Warnings.
	Doubts []string

	file       *window.Reader
	source     io.ReaderAt // of file, for a look that must not disturb its buffer
	first, end int64       // the traces lie between these offsets
	starts     []int64     // of each trace, then end; only where Ragged
	length     [2]byte     // the first trace's ns, as it is stored
}

// Open works out the format, byte order and trace length from the content.
func Open(file io.ReaderAt, size int64, overrides Overrides) (*Reader, error) {
	if overrides.Samples < 0 || overrides.Samples > MaxSamples {
		return nil, fmt.Errorf("a trace of %d samples is outside 1 to %d", overrides.Samples, MaxSamples)
	}
	source := window.New(file)
	var firstErr error
	if overrides.Format != "su" {
		r, err := openSEGY(source, file, size, overrides)
		if err == nil || overrides.Format == "segy" {
			return r, err
		}
		firstErr = err
	}
	// An SU file can have a format code by chance where SEG-Y keeps one.
	r, err := openSU(source, size, overrides)
	if err != nil && firstErr != nil && !errors.Is(firstErr, ErrUnrecognised) {
		return nil, firstErr
	}
	return r, err
}

// Raw returns trace i as it is stored, headers first. The bytes are valid
// until the next call on r.
func (r *Reader) Raw(i int64) ([]byte, error) {
	start, size := r.span(i)
	return r.read(i, start, size)
}

// Header reads the header of trace i.
func (r *Reader) Header(i int64, h *Header) error {
	start, _ := r.span(i)
	raw, err := r.read(i, start, TraceHeaderBytes)
	if err == nil {
		h.Decode(raw, r.Codec.Little)
	}
	return err
}

// DecodeSamples fills dst from a stored trace, with zeros after a short one.
func (l *Layout) DecodeSamples(dst []float32, raw []byte) sample.Loss {
	stored := raw[l.HeaderBytes():]
	n := min(len(dst), len(stored)/l.Codec.Type.Size())
	clear(dst[n:])
	return l.Codec.Decode(dst[:n], stored)
}

func (r *Reader) span(i int64) (start int64, size int) {
	if r.Ragged {
		return r.starts[i], int(r.starts[i+1] - r.starts[i])
	}
	size = r.TraceBytes(r.Samples)
	return r.first + i*int64(size), size
}

func (r *Reader) read(i, start int64, size int) ([]byte, error) {
	raw, err := r.file.At(start, size)
	if err != nil {
		return nil, fmt.Errorf("cannot read trace %d: %w", i, err)
	}
	if r.SU || [2]byte(raw[atTraceSamples:]) == r.length || r.Ragged || !r.startsFile(start) {
		return raw, nil
	}
	return nil, joinedError(start)
}

// headerAt returns the trace header at an offset, if there is room for one.
func (r *Reader) headerAt(offset int64) (h Header, found bool) {
	if offset+TraceHeaderBytes > r.end {
		return h, false
	}
	raw, err := r.file.At(offset, TraceHeaderBytes)
	if err == nil {
		h.Decode(raw, r.Codec.Little)
	}
	return h, err == nil
}

func (r *Reader) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
	r.Doubts = r.Warnings
}

// fits reports whether the file is a whole number of traces of that length.
func (r *Reader) fits(samples int) bool {
	return samples > 0 && (r.end-r.first)%int64(r.TraceBytes(samples)) == 0
}

// repeats reports whether, with that trace length, the second and the last
// header give the same ns as the first.
func (r *Reader) repeats(samples int) bool {
	size := int64(r.TraceBytes(samples))
	first, _ := r.headerAt(r.first)
	for _, i := range []int64{1, max(0, (r.end-r.first)/size-1)} {
		if h, found := r.headerAt(r.first + i*size); found && h.Samples() != first.Samples() {
			return false
		}
	}
	return true
}

func (r *Reader) setFixed(samples int) {
	r.Samples, r.Traces = samples, (r.end-r.first)/int64(r.TraceBytes(samples))
}

// tryRagged follows each header's own ns, and adopts the result if it ends
// exactly where the file does.
func (r *Reader) tryRagged() bool {
	starts, shortest, longest := []int64{r.first}, MaxSamples, 0
	for at := r.first; at != r.end; {
		h, found := r.headerAt(at)
		if !found || h.Samples() == 0 {
			return false
		}
		at += int64(r.TraceBytes(h.Samples()))
		starts = append(starts, at)
		shortest, longest = min(shortest, h.Samples()), max(longest, h.Samples())
	}
	if shortest >= longest {
		return false
	}
	r.Ragged, r.starts, r.Samples, r.Traces = true, starts, longest, int64(len(starts)-1)
	r.warn("traces have %d to %d samples; the shorter ones are padded with zeros", shortest, longest)
	return true
}

// misfit explains why traces of that length do not make up the file.
func (r *Reader) misfit(samples int) error {
	size, data := int64(r.TraceBytes(samples)), r.end-r.first
	for at := r.first; !r.SU && at < r.end; at += size {
		if raw, err := r.file.At(at, TraceHeaderBytes); err == nil && [2]byte(raw[atTraceSamples:]) != r.length && r.startsFile(at) {
			return joinedError(at)
		}
	}
	return fmt.Errorf("%d bytes of traces are %d traces of %d %s samples (%d bytes each) and %d bytes over: "+
		"the file is cut short, or has the trace length or the sample type wrong", data, data/size, samples, r.Codec.Type, size, data%size)
}

// byteOrders lists the values of Codec.Little that the overrides allow.
func (o Overrides) byteOrders() []bool {
	if o.Endian == "" {
		return []bool{false, true}
	}
	return []bool{o.Endian == "little"}
}
