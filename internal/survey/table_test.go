package survey

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// Each key has its own number of random bits, up to all, and some begin to vary only after the first blocks.
func TestTableReturnsEveryHeader(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var table Table
	for _, length := range []int{3*blockRows + 17, blockRows, 5} {
		table.Clear()
		headers := make([]segy.Header, length)
		for trace := range headers {
			for key := range segy.NumKeys {
				headers[trace][key] = math.MaxInt32 - int32(key)
				if trace >= 7*(segy.NumKeys-1-key) {
					headers[trace][key] += int32(random.Uint32() >> (key % 34))
				}
			}
			table.Add(&headers[trace])
		}
		for trace, want := range headers {
			var whole, byKey segy.Header
			table.Header(trace, &whole)
			for key := range byKey {
				byKey[key] = table.Stored(trace, segy.Key(key))
			}
			if whole != want || byKey != want {
				t.Fatalf("header %d of %d is\n%v, or by key\n%v, want\n%v", trace, length, whole, byKey, want)
			}
		}
	}
}

func TestARefusalComesEarlyAndStatesTheWholeNeed(t *testing.T) {
	t.Setenv("GOGC", "100") // leaves the test's collector alone
	const total, headerBytes = 1 << 24, 100
	for limit, refuses := range map[float64]bool{20e6: true, total*headerBytes - 1: true, total * headerBytes: false} {
		var asked float64
		env := task.Env{OnReserve: func(bytes float64, _ string) (func(), error) {
			asked = bytes
			if bytes > limit {
				return nil, errors.New("too much")
			}
			return func() {}, nil
		}}
		var err error
		read := 0
		for err == nil && read < total {
			read += 1024
			err = CheckAsRead(env, read, total, "it", func(multiple float64) float64 { return multiple * headerBytes * float64(read) })
		}
		if (err != nil) != refuses || math.Abs(asked-total*headerBytes) > 1 || float64(read)*headerBytes > 1.1*limit {
			t.Errorf("with %g bytes: %v after %d headers, for %g bytes", limit, err, read, asked)
		}
	}
}
