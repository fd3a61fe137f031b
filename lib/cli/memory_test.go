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

func TestSlurmsMemoryLimit(t *testing.T) {
	for _, c := range []struct {
		variables map[string]string
		megabytes float64
	}{
		{nil, unlimited},
		{map[string]string{"SLURM_MEM_PER_NODE": "0"}, unlimited},
		{map[string]string{"SLURM_MEM_PER_NODE": "lots"}, unlimited},
		{map[string]string{"SLURM_MEM_PER_NODE": "900", "SLURM_CPUS_ON_NODE": "4"}, 900},
		{map[string]string{"SLURM_MEM_PER_CPU": "200", "SLURM_CPUS_ON_NODE": "4"}, 800},
		{map[string]string{"SLURM_MEM_PER_CPU": "200"}, 200},
	} {
		if got := slurmMemory(func(key string) string { return c.variables[key] }) / (1 << 20); got != c.megabytes {
			t.Errorf("%v allows %g MB, want %g", c.variables, got, c.megabytes)
		}
	}
}
