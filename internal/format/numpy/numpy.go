// Package numpy reads NumPy's .npy files, and its .npz files, which are zip archives of those.
package numpy

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/npy"
)

func init() {
	startsWith := func(magic string) func(*format.Input) bool {
		return func(in *format.Input) bool { return bytes.HasPrefix(in.Start, []byte(magic)) }
	}
	format.Register(format.Format{Name: "npy", Title: "a NumPy array", Extension: ".npy", Matches: startsWith(npy.Magic), Open: openArray, Frame: frame})
	format.Register(format.Format{Name: "npz", Title: "a NumPy archive", Extension: ".npz", Matches: startsWith("PK\x03\x04"), Takes: []string{"name"}, Open: openArchive})
}

func openArray(in *format.Input, _ format.Options) (*format.File, error) {
	array, err := npy.Open(in, in.Size())
	return &format.File{Title: "NumPy array", Array: array}, err
}

func frame(header npy.Header, _ string) (head, tail []byte, err error) {
	head, err = header.Encode()
	return head, nil, err
}

func openArchive(in *format.Input, options format.Options) (*format.File, error) {
	archive, err := zip.NewReader(in, in.Size())
	if err != nil {
		return nil, fmt.Errorf("the zip or .npz archive is cut short or damaged: %w", err)
	}
	var parts []format.Part
	var members []*zip.File
	for _, member := range archive.File {
		if name, isArray := strings.CutSuffix(member.Name, ".npy"); isArray {
			part := format.Part{Name: name}
			if part.Shape, err = shapeOf(member); err != nil {
				part.Shape, part.Fault = nil, "cannot be read: "+err.Error()
			}
			parts, members = append(parts, part), append(members, member)
		}
	}
	if parts == nil {
		return nil, errors.New("the input is a zip archive without NumPy arrays; pipe one file from it, or all its SEG-2 records, with unzip -p")
	}
	options.Part = strings.TrimSuffix(options.Part, ".npy")
	chosen, file, err := format.Choose(parts, options)
	if err != nil {
		return nil, err
	}
	content, err := contentOf(members[chosen], in)
	if err != nil {
		return nil, fmt.Errorf("cannot unpack the array %s: %w", parts[chosen], err)
	}
	file.Title = "archived NumPy array"
	file.Array, err = npy.Open(content, content.Size())
	return file, err
}

func shapeOf(member *zip.File) ([]int, error) {
	stream, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	header, _, err := npy.ReadHeader(stream)
	return header.Shape, err
}

// contentOf reads a member through, which checks its sum. One that is not compressed needs no copy.
func contentOf(member *zip.File, in *format.Input) (*io.SectionReader, error) {
	stream, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	if member.Method != zip.Store {
		return format.Spool(stream)
	}
	size, err := io.Copy(io.Discard, stream)
	if err != nil {
		return nil, err
	}
	offset, err := member.DataOffset()
	return io.NewSectionReader(in, offset, size), err
}
