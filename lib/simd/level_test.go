package simd

import (
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	levels := []Level{Go, AVX2}
	for name, want := range map[string]Level{"": AVX2, "go": Go, "AVX2": AVX2} {
		if got, err := choose(name, levels); got != want || err != nil {
			t.Errorf("choose(%q) = %v, %v; want %v", name, got, err, want)
		}
	}
	for _, name := range []string{"avx512", "neon", "fast"} {
		got, err := choose(name, levels)
		if got != AVX2 || err == nil || !strings.Contains(err.Error(), "one of go, avx2") {
			t.Errorf("choose(%q) = %v, %v; want the best level and the list of levels", name, got, err)
		}
	}
}
