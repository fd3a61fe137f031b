package osfile

import (
	"errors"
	"io/fs"
	"os"
)

// Duplicate fails: no path names an open descriptor here.
func Duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }

// Inherit reports that a rename will do: a new file gets the rights of its folder.
func Inherit(*os.File, fs.FileInfo) bool { return true }
