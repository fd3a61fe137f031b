package tfile

import (
	"fmt"
	"os"

	"github.com/tracefill/tracefill/internal/osfile"
)

func TempFile() (*os.File, error) {
	file, err := osfile.Scratch()
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set TMPDIR to a folder with room", err)
	}
	return file, nil
}
