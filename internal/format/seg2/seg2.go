// Package seg2 reads SEG-2, the format of engineering seismographs. A file is one record: a descriptor, a pointer to
// each trace, and strings of a keyword and its values. Each trace has a descriptor, strings and samples of its own.
// Several records may follow each other, as cat joins them.
//
// Reference: Pullan, S. E., 1990, Recommended standard for seismic (/radar) data files in the personal computer
// environment: Geophysics, 55, 1260-1271.
package seg2

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/segy"
)

func init() {
	format.Register(format.Format{Name: "seg2", Title: "SEG-2", Extension: ".sg2", Open: open, Matches: func(in *format.Input) bool {
		_, valid := parseDescriptor(in.Start)
		return valid
	}})
}

const (
	fileID, traceID = 0x3a55, 0x4422
	descriptorBytes = 32 // before the pointers of a record, or the strings of a trace
	maxStringBytes  = 1 << 20
)

// record is a file descriptor block.
type record struct {
	start        int64
	little       bool
	pointerBytes int
	traces       int
	terminator   []byte // of a string
	strings      []string
}

func parseDescriptor(raw []byte) (r record, valid bool) {
	if len(raw) < descriptorBytes {
		return r, false
	}
	r.little = raw[0] == fileID&0xff
	r.pointerBytes, r.traces = int(stored.Word16(raw[4:], r.little)), int(stored.Word16(raw[6:], r.little))
	r.terminator = slices.Clone(raw[9:][:min(max(raw[8], 1), 2)])
	// Two bytes are a short signature, which the sequence number that starts an SU file may have.
	return r, stored.Word16(raw, r.little) == fileID && r.traces > 0 && 4*r.traces <= r.pointerBytes && r.pointerBytes%4 == 0 &&
		raw[8] <= 2 && raw[9] < ' ' && raw[11] <= 2
}

// parseStrings follows the lengths that lead from one string to the next.
func (r *record) parseStrings(raw []byte) (texts []string) {
	for len(raw) > 2 {
		length := min(int(stored.Word16(raw, r.little)), len(raw))
		if length < 2 {
			break
		}
		text, _, _ := bytes.Cut(raw[2:length], r.terminator)
		texts, raw = append(texts, strings.Trim(string(text), "\x00 \t\r\n")), raw[length:]
	}
	return texts
}

// fieldsOf lets later strings replace earlier ones, so that a trace inherits its record's.
func fieldsOf(lists ...[]string) format.Fields {
	fields := format.Fields{}
	for _, text := range slices.Concat(lists...) {
		end := strings.IndexAny(text+" ", " \t")
		fields[strings.ToUpper(text[:end])] = strings.TrimSpace(text[end:])
	}
	return fields
}

// block is where and how the samples of a trace are stored.
type block struct {
	offset  int64
	samples int
	code    byte
	little  bool
}

func open(in *format.Input, _ format.Options) (*format.File, error) {
	s := &survey{in: in}
	for at := int64(0); at < in.Size(); {
		end, err := s.readRecord(at)
		if err != nil {
			return nil, fmt.Errorf("SEG-2 record %d: %w", len(s.sizes), err)
		}
		if at, err = s.nextRecord(end); err != nil {
			return nil, err
		}
	}
	return s.file()
}

// readRecord adds the traces of the record at an offset, and returns where it ends.
func (s *survey) readRecord(start int64) (end int64, err error) {
	raw, err := s.in.Bytes(start, descriptorBytes)
	if err != nil {
		return 0, err
	}
	r, valid := parseDescriptor(raw)
	if !valid {
		return 0, errors.New("it does not start with a file descriptor block; leave out format= to find what it is")
	}
	r.start = start
	if raw, err = s.in.Bytes(start+descriptorBytes, 4*r.traces); err != nil {
		return 0, err
	}
	pointers := make([]int64, r.traces)
	for i := range pointers {
		pointers[i] = start + int64(stored.Word32(raw[4*i:], r.little))
	}
	stringsStart := start + descriptorBytes + int64(r.pointerBytes)
	if raw, err = s.in.Bytes(stringsStart, int(max(0, min(slices.Min(pointers)-stringsStart, maxStringBytes)))); err != nil {
		return 0, err
	}
	r.strings = r.parseStrings(raw)
	shared, taken := fieldsOf(r.strings), int64(0)
	for i, pointer := range pointers {
		b, texts, err := r.readTrace(s.in, pointer)
		if err == nil {
			err = s.add(b, i, shared, fieldsOf(texts))
		}
		if err != nil {
			return 0, fmt.Errorf("trace %d: %w", i, err)
		}
		if len(s.traces) == 1 {
			s.text = slices.Concat(r.strings, texts)
		}
		end, taken = max(end, b.offset+b.size()), taken+b.offset+b.size()-pointer
		if taken > end-start {
			return 0, errors.New("its traces overlap: the file is damaged")
		}
	}
	s.sizes = append(s.sizes, r.traces)
	return end, nil
}

func (r *record) readTrace(in *format.Input, offset int64) (block, []string, error) {
	raw, err := in.Bytes(offset, descriptorBytes)
	if err != nil {
		return block{}, nil, err
	}
	size, dataBytes, samples := int(stored.Word16(raw[2:], r.little)), int64(stored.Word32(raw[4:], r.little)), stored.Word32(raw[8:], r.little)
	b := block{offset: offset + int64(size), samples: int(min(samples, segy.MaxSamples)), code: raw[12], little: r.little}
	switch {
	case stored.Word16(raw, r.little) != traceID || size < descriptorBytes:
		return b, nil, errors.New("its pointer leads to no trace descriptor: the record is cut short or damaged")
	case b.code < int16Code || b.code > float64Code:
		return b, nil, fmt.Errorf("its sample format is %d, and SEG-2 has 1 to 5: the file is damaged", b.code)
	case samples > segy.MaxSamples:
		return b, nil, fmt.Errorf("it claims %d samples; the limit is %d", samples, segy.MaxSamples)
	case b.offset+b.size() > in.Size():
		return b, nil, fmt.Errorf("the input has %d bytes and needs at least %d: it is cut short", in.Size(), b.offset+b.size())
	case dataBytes != 0 && dataBytes < b.size():
		return b, nil, fmt.Errorf("its %d samples need %d bytes, and its block has %d: the file is damaged", samples, b.size(), dataBytes)
	}
	raw, err = in.Bytes(offset+descriptorBytes, size-descriptorBytes)
	return b, r.parseStrings(raw), err
}

// nextRecord returns where the record after an offset starts, or the input's size. Recorders pad their files,
// and some add a trailer. Traces in between belong to a record whose start was lost.
func (s *survey) nextRecord(from int64) (int64, error) {
	const pieceBytes = 1 << 12
	blank := true
	for at := from; at < s.in.Size(); at += pieceBytes {
		raw, err := s.in.Bytes(at, int(min(pieceBytes+descriptorBytes, s.in.Size()-at)))
		if err != nil {
			return 0, err
		}
		for i, b := range raw[:min(len(raw), pieceBytes)] {
			if b == fileID>>8 || b == fileID&0xff {
				if _, valid := parseDescriptor(raw[i:]); valid {
					s.skipped(blank, at+int64(i)-from)
					return at + int64(i), nil
				}
			}
			if bytes.HasPrefix(raw[i:], []byte("SAMPLE_INTERVAL")) {
				return 0, fmt.Errorf("after SEG-2 record %d come traces that no record lists: it is cut short or damaged; leave it out", len(s.sizes)-1)
			}
			blank = blank && (b <= ' ' || b == 0xff)
		}
	}
	s.skipped(blank, s.in.Size()-from)
	return s.in.Size(), nil
}

func (s *survey) skipped(blank bool, size int64) {
	if !blank {
		s.foreignBytes += size
	}
}
