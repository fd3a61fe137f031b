package memo

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

func TestOnlyAMissingPartIsComputed(t *testing.T) {
	folder, want, calls := t.TempDir(), []float32{1, -2, 3, 0.5, 0, 7}, 0
	if err := os.CopyFS(folder, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	part := func(setting int) (*gather.Gather, error) {
		return Gather(folder, Digest(nil, setting), 3, 2, func() (*gather.Gather, error) {
			calls++
			return &gather.Gather{Samples: 3, Traces: 2, Data: want}, nil
		})
	}
	for _, c := range []struct{ setting, calls int }{{1, 0}, {2, 1}, {2, 1}} { // the first is the stored one
		g, err := part(c.setting)
		if err != nil || !slices.Equal(g.Data, want) || calls != c.calls {
			t.Fatalf("%+v: %v after %d calls, error %v", c, g, calls, err)
		}
	}
	path, _ := Path(folder, Digest(nil, 2))
	stored, _ := os.ReadFile(path)
	stored[len(stored)-2]++
	for _, damaged := range [][]byte{stored, stored[:len(stored)-4]} {
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := part(2); err == nil || !strings.Contains(err.Error(), "remove it") {
			t.Errorf("a damaged part gives the error %v", err)
		}
	}
}
