//go:build !unix

package rsf

import (
	"errors"
	"io/fs"
	"os"
)

func duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }

func inherit(*os.File, fs.FileInfo) bool { return true }
