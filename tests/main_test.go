// Package tests runs the built filters end to end.
package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// filterFolder holds the built filters, and is first on PATH.
var filterFolder string

func TestMain(m *testing.M) {
	status, err := withFilters(m.Run)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

// withFilters builds the filters, unless TRACEFILL_BIN names a folder that has them.
func withFilters(run func() int) (status int, err error) {
	if filterFolder = os.Getenv("TRACEFILL_BIN"); filterFolder == "" {
		if filterFolder, err = os.MkdirTemp("", "tracefill-bin-"); err != nil {
			return 1, err
		}
		defer func() { _ = os.RemoveAll(filterFolder) }()
		build := exec.Command("go", "build", "-ldflags=-s -w", "-o", filterFolder+string(filepath.Separator), "../filters/...")
		if output, err := build.CombinedOutput(); err != nil {
			return 1, fmt.Errorf("building the filters: %w\n%s", err, output)
		}
	}
	if err := os.Setenv("PATH", filterFolder+string(filepath.ListSeparator)+os.Getenv("PATH")); err != nil {
		return 1, err
	}
	return run(), nil
}

// filterNames lists every filter.
func filterNames(t testing.TB) []string {
	t.Helper()
	folders, err := os.ReadDir("../filters")
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, folder := range folders {
		if folder.IsDir() && folder.Name() != "internal" {
			names = append(names, folder.Name())
		}
	}
	return names
}
