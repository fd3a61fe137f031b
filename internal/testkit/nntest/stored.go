package nntest

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

// Sawtooth returns a dipping wave of whole numbers. It has the same bits on every
// processor, as the data of a stored checkpoint must.
func Sawtooth(samples, traces, shift int) *gather.Gather {
	const period = 13
	g := gather.New(samples, traces)
	for i := range g.Data {
		g.Data[i] = float32((i%samples+i/samples+shift)%period - period/2)
	}
	return g
}

// CheckFinishes resumes a copy of a checkpoint that an earlier release left half-way.
// The training must end at the validation loss that the release reached, and warn.
func CheckFinishes(t *testing.T, fixture string, want float64, run func(checkpoint string, env task.Env) (train.History, error)) {
	t.Helper()
	stored, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "state.rsf")
	if err := os.WriteFile(path, stored, 0o600); err != nil {
		t.Fatal(err)
	}
	var warnings string
	history, err := run(path, task.Env{Threads: 1, OnWarning: func(line string) { warnings += line }})
	if err != nil {
		t.Fatal(err)
	}
	last := float64(history.Losses.Data[len(history.Losses.Data)-1])
	if math.Abs(last/want-1) > 0.01 || !strings.Contains(warnings, "earlier release") {
		t.Errorf("the last loss is %.5g, want %.5g; warnings %q", last, want, warnings)
	}
	if _, err := run(path, task.Env{Threads: 1, Seed: 1}); err == nil || !strings.Contains(err.Error(), "other data or parameters") {
		t.Errorf("another seed gives the error %v", err)
	}
}
