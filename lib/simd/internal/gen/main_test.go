package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestCommittedFilesAreCurrent(t *testing.T) {
	for name := range families {
		files, err := generate(name)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for path, want := range files {
			if got, err := os.ReadFile(filepath.Join("..", "..", path)); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s is out of date; run go generate ./lib/simd", path)
			}
		}
	}
}
