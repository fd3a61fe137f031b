package format

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
)

func segyFormat(name, title, extension string) Format {
	return Format{Name: name, Title: title, Extension: extension, Takes: []string{"endian", "sample", "n1"}, Open: openSEGY}
}

// openSEGY reads SEG-Y or SU: either, unless the options name one.
func openSEGY(in *Input, options Options) (*File, error) {
	reader, err := segy.Open(in, in.Size(), segy.Overrides{Format: options.Format, Endian: options.Endian, Type: options.Type, Samples: options.Samples})
	unknown, least := errors.Is(err, segy.ErrUnrecognised), long
	if unknown {
		least = weak
	} else if err != nil {
		least = short
	}
	switch advice := nameForeign(in, least); {
	case advice != "" && (err != nil || reader.SU && options.Format == ""):
		return nil, errors.New("the input is " + advice)
	case unknown && options.Format == "":
		return nil, errors.New("the input is not SEG-Y, SU or any other format that is read; for damaged SEG-Y give format=segy, sample= and n1=, " +
			"and for bare samples format=raw and n1=")
	case err != nil:
		return nil, err
	}
	file := &File{Format: "segy", Title: fmt.Sprint("SEG-Y revision ", reader.Revision()), Traces: reader}
	if reader.SU {
		file.Format, file.Title = "su", "SU"
	} else if texts := len(reader.Preamble)/segy.TextBytes - 1; texts > 0 {
		file.Title += fmt.Sprintf(" with %d extended text headers", texts)
	}
	file.Title += ", " + ByteOrder(reader.Codec.Little)
	// A record may start with auxiliary traces.
	if lacksPosition(reader, reader.Traces/2) && lacksPosition(reader, reader.Traces-1) {
		file.Notes = []string{NoPositions}
	}
	return file, nil
}

// lacksPosition reports whether a trace has a channel number, and no coordinates, offset or bin.
func lacksPosition(reader *segy.Reader, trace int64) bool {
	var h segy.Header
	err := reader.Header(trace, &h)
	isSet := func(name string) bool { return h[segy.MustKey(name)] != 0 }
	return err == nil && isSet("tracf") && !HasPosition(&h) && !slices.ContainsFunc([]string{"offset", "cdp", "cdpx", "iline"}, isSet)
}

// ByteOrder names one for a title.
func ByteOrder(little bool) string {
	if little {
		return "little-endian"
	}
	return "big-endian"
}
