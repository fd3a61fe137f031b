package cli

import (
	"strings"
	"sync"
	"testing"
	"testing/synctest"
)

func TestReservationsWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &Command{memory: memoryLimit{100e6, "the machine"}, reserved: reservations{Cond: sync.NewCond(new(sync.Mutex))}}
		if _, err := c.reserve(90e6, "it"); err == nil || !strings.Contains(err.Error(), "the machine leaves 100 MB") {
			t.Errorf("too much gives the error %v", err)
		}
		granted := make(chan func(), 3)
		for range 3 {
			go func() {
				release, _ := c.reserve(12e6, "it")
				granted <- release
			}()
		}
		for range 2 {
			synctest.Wait()
			if len(granted) != 2 {
				t.Fatalf("%d hold their memory at once, want 2", len(granted))
			}
			(<-granted)()
		}
	})
}
