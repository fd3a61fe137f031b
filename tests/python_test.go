package tests

import (
	"os"
	"os/exec"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
)

// TestPython runs the tests of the Python interface, the gallery and the examples of its page.
func TestPython(t *testing.T) {
	python := testkit.Need(t, "TRACEFILL_PYTHON", "a Python with numpy, segyio, xarray, matplotlib and pytest")
	noteSources(t)
	pytest := exec.Command(python, "-B", "-m", "pytest", "-q", "-rs", "--tb=short", "-p", "no:cacheprovider", "python")
	pytest.Env = append(os.Environ(), "TRACEFILL_BIN="+filterFolder)
	output, err := pytest.CombinedOutput()
	t.Logf("%s", output)
	if err != nil {
		t.Error(err)
	}
}
