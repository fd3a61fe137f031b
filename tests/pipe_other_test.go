//go:build !linux

package tests

import (
	"errors"
	"os"
)

// The trials that need these are skipped on other systems.

const stalledPipeBytes = 8192

func shrinkPipe(*os.File) error { return errors.ErrUnsupported }

func pipeBytes(*os.File) int { return 0 }
