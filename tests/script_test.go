package tests

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/script"
)

func TestScripts(t *testing.T) {
	noteSources(t)
	script.Run(t, "scripts")
}

// noteSources tells the test cache, which cannot see into the build of the
// filters, which files the results depend on.
func noteSources(t *testing.T) {
	for _, root := range []string{"../benchmark", "../filters", "../flows", "../internal", "../lib", "../rsf", "../site_scons", "../SConstruct", "../setup.py", "../pyproject.toml", "../docs", "python"} {
		err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if err == nil {
				_, err = os.Stat(path)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
