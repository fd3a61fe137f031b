package convert

import (
	"bytes"
	"io"

	"github.com/tracefill/tracefill/internal/format"
)

func inputOf(file []byte) *format.Input {
	in, _ := format.NewInput(io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))), "") // memory cannot fail
	return in
}
