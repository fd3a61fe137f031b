package testkit

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var fixSeed = sync.OnceFunc(func() {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		_ = seed.Value.Set("1")
	}
})

// Property checks a property on the same cases in every run, unless
// -rapid.seed asks for others.
func Property(t *testing.T, property func(t *rapid.T)) {
	t.Helper()
	fixSeed()
	rapid.Check(t, property)
}
