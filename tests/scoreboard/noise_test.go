package main

import (
	"io"
	"regexp"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
)

// The two largest cases are left to the benchmark's flow.
func TestDenoisingAndDeblendingReachTheirFloors(t *testing.T) {
	for set, filter := range map[string]string{"noise": "sfdenoise", "blended": "sfdeblend"} {
		s := settings{data: testkit.Shared(t, "data"), sets: set, check: "floor", cases: regexp.MustCompile("^(gom|f3|domes|planes|mobil)-"), command: []string{filter}}
		if err := run(s, io.Discard); err != nil {
			t.Error(err)
		}
	}
}
