package tfile

import (
	"fmt"
	"os"
)

func TempFile() (*os.File, error) {
	file, err := os.CreateTemp("", "tracefill")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set TMPDIR to a folder with room", err)
	}
	return file, os.Remove(file.Name())
}
