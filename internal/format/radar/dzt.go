package radar

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/segy"
)

// A DZT file has a header of 1024 bytes for each channel, and then scans with one trace of each.
// Samples of 8 and 16 bits are unsigned, and those of 32 signed. A trace's first two words are no samples.
const (
	dztHeaderBytes = 1024
	dztFieldBytes  = 128 // the fixed part of a header
	dztMaxChannels = 8
)

// dztCounterKey and dztMarkKey keep a trace's first two words: its scan's number, and the operator's mark.
var dztCounterKey, dztMarkKey = segy.MustKey("shnum"), segy.MustKey("unass1")

type dztHeader struct {
	data, samples, bits, channels int
	scansPerSecond, scansPerMetre float64
	position, window              float64 // ns: the time of the first sample, and the length of a trace
	antenna                       string
}

func parseDZT(raw []byte) (h dztHeader, valid bool) {
	if len(raw) < dztFieldBytes {
		return h, false
	}
	word := func(at int) int { return int(stored.Word16(raw[at:], true)) }
	antenna, _, _ := bytes.Cut(raw[98:112], []byte{0})
	h = dztHeader{
		data: word(2), samples: word(4), bits: word(6), scansPerSecond: floatAt(raw, 10), scansPerMetre: floatAt(raw, 14),
		position: floatAt(raw, 22), window: floatAt(raw, 26), channels: word(52), antenna: string(bytes.TrimSpace(antenna)),
	}
	return h, h.data > 0 && h.samples > 2 && slices.Contains([]int{8, 16, 32}, h.bits) && h.channels >= 1 && h.channels <= dztMaxChannels
}

// isDZT cannot go by the tag alone: its low byte should be 0xff, and some recorders write 0.
func isDZT(in *format.Input) bool {
	h, valid := parseDZT(in.Start)
	return valid && (in.Start[0] == 0xff || in.Start[0] == 0) && (h.window > 0.01 && h.window < 1e7 || in.HasExtension(".dzt"))
}

// dataOffset reads a field that counts kilobytes if it is small. Otherwise the data follow the headers.
func (h dztHeader) dataOffset() int64 {
	if h.data < dztHeaderBytes {
		return int64(h.data) * dztHeaderBytes
	}
	return int64(h.channels) * dztHeaderBytes
}

func openDZT(in *format.Input, options format.Options) (*format.File, error) {
	first, valid := parseDZT(in.Start)
	if !valid {
		return nil, errors.New("the input has no DZT header; leave out format= to find what it is")
	}
	headers := slices.Repeat([]dztHeader{first}, first.channels)
	for i := 1; i < len(headers); i++ {
		raw, _ := in.Bytes(int64(i)*dztHeaderBytes, dztFieldBytes)
		if h, valid := parseDZT(raw); valid && h.bits == first.bits {
			headers[i] = h
		}
	}
	p := &profile{in: in, title: "GSSI DZT", first: first.dataOffset(), unit: "m", form: stored.Form{Size: first.bits / 8, Signed: first.bits == 32, Little: true}}
	for _, h := range headers {
		p.channels = append(p.channels, p.scanBytes)
		p.scanBytes += int64(h.samples * p.form.Size)
	}
	chosen, part, err := chooseChannel(headers, options)
	if err != nil {
		return nil, err
	}
	if chosen >= 0 {
		if len(headers) > 1 {
			p.notes = append(p.notes, fmt.Sprintf("this describes channel %d of %d, and name= chooses another", chosen+1, len(headers)))
		}
		headers, p.channels = headers[chosen:][:1], p.channels[chosen:][:1]
	} else {
		p.notes = append(p.notes, fmt.Sprintf("the file has %d channels, which fldr counts; name= chooses one", len(headers)))
	}
	h := headers[0]
	p.samples = h.samples
	if h.window > 0 {
		p.interval = h.window * nanosecond / float64(h.samples)
	}
	if err := p.countScans(0); err != nil {
		return nil, err
	}
	p.spaceEvenly(0, 1/first.scansPerMetre)
	p.noteTimeZero(-h.position * nanosecond)
	for _, h := range headers {
		p.text = append(p.text, "ANTENNA "+h.antenna, fmt.Sprintf("RANGE %g NS, POSITION %g NS", h.window, h.position))
	}
	p.text = append(p.text, fmt.Sprintf("%g SCANS A METRE, %g A SECOND", first.scansPerMetre, first.scansPerSecond),
		"SAMPLES 1 AND 2 REPEAT SAMPLE 3. THE WORDS THAT THEY HELD ARE IN BYTES", "197-200 (SCAN COUNTER) AND 233-236 (MARK) OF THE TRACE HEADER")
	p.finishHeader = func(h *segy.Header, offset int64) error {
		raw, err := in.Bytes(offset, 2*p.form.Size)
		if err == nil {
			var words [2]int32
			stored.Decode(words[:], raw, p.form)
			h[dztCounterKey], h[dztMarkKey] = words[0], words[1]
		}
		return err
	}
	// Zeros would be spikes, since unsigned samples swing about the middle of their range.
	p.finishSamples = func(samples []float64) { samples[0], samples[1] = samples[2], samples[2] }
	file, err := p.file()
	if err == nil {
		file.Name, file.OneOfSeveral = part, part != ""
	}
	return file, err
}

// chooseChannel returns the index of the one channel to read, or -1 for all, which needs them to be sampled alike.
// It also returns the channel's name if the options left the choice to it.
func chooseChannel(headers []dztHeader, options format.Options) (index int, name string, err error) {
	alike := !slices.ContainsFunc(headers, func(h dztHeader) bool { return h.samples != headers[0].samples || h.window != headers[0].window })
	number, _ := strconv.Atoi(options.Part)
	switch {
	case options.Part != "" && (number < 1 || number > len(headers)):
		return 0, "", fmt.Errorf("name=: the DZT file has no channel %q; give a number from 1 to %d", options.Part, len(headers))
	case options.Part != "" || len(headers) == 1:
		return max(number, 1) - 1, "", nil
	case alike:
		return -1, "", nil
	case options.Largest:
		return 0, "1", nil
	}
	return 0, "", fmt.Errorf("the %d channels of the DZT file differ in their sampling; choose one with name=, from 1", len(headers))
}
