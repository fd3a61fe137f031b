package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

const (
	// threadSpace is the address space that a thread takes in a program linked with glibc: a stack and an arena.
	threadSpace = 72 << 20
	// heapStep is the address space that the runtime reserves at a time.
	heapStep = 64 << 20
	// programBytes is the memory of the program itself.
	programBytes = 16 << 20
)

var unlimited = math.Inf(1)

// memoryLimit is the memory that the work may use, and what sets it.
type memoryLimit struct {
	bytes float64
	cause string
}

// reservations is the memory that a command's trainings hold.
type reservations struct {
	*sync.Cond
	bytes int64
}

// limitMemory finds the tightest limit, and has the collector keep to it.
func (c *Command) limitMemory() {
	c.memory, c.reserved = memoryLimit{unlimited, ""}, reservations{Cond: sync.NewCond(new(sync.Mutex))}
	tighten := func(bytes float64, cause string) {
		if bytes < c.memory.bytes {
			c.memory = memoryLimit{max(bytes, 0), cause}
		}
	}
	if total := memory.TotalMemory(); total > 0 {
		tighten(float64(total), "the machine")
	}
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 {
		tighten(float64(limit)-programBytes, "the job's memory limit (cgroup)")
	}
	tighten(slurmMemory(os.Getenv)-programBytes, "the job's memory limit (Slurm)")
	data, addressSpace := ulimits()
	tighten(data-inUse("VmData:")-heapFloor, "ulimit -d")
	if addressSpace != unlimited {
		free := addressSpace - inUse("VmSize:") - heapStep
		c.threads = int(max(1, min(float64(c.threads), free/4/threadSpace)))
		tighten(max(free-float64(c.threads)*threadSpace, heapStep/2), "ulimit -v")
	}
	if os.Getenv("GOMEMLIMIT") == "" && c.memory.bytes != unlimited {
		// Freed address space is reused only in part, hence the margin.
		debug.SetMemoryLimit(int64(0.7*c.memory.bytes) + heapFloor + programBytes)
	}
}

// slurmMemory returns the bytes that Slurm allotted on this node. Not every cluster enforces that by a cgroup.
func slurmMemory(getenv func(key string) string) float64 {
	number := func(key string) float64 {
		value, _ := strconv.ParseUint(getenv(key), 10, 63) // zero if it is absent, which to Slurm means all
		return float64(value)
	}
	cpus := cmp.Or(number("SLURM_CPUS_ON_NODE"), number("SLURM_CPUS_PER_TASK"), 1)
	return cmp.Or(number("SLURM_MEM_PER_NODE"), number("SLURM_MEM_PER_CPU")*cpus, unlimited) * (1 << 20)
}

// inUse returns one of Linux's figures of this process, in bytes, or 0.
func inUse(key string) float64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), key)
	var kilobytes float64
	_, _ = fmt.Sscan(rest, &kilobytes)
	return 1024 * kilobytes
}

// Fits returns how many things of a size, in bytes, fit in the memory that the
// machine, ulimit, the cgroup and Slurm allow. If none does, the error says so of what.
func (c *Command) Fits(bytes float64, what string) (int, error) {
	if bytes > c.memory.bytes {
		return 0, fmt.Errorf("%s needs about %s of memory, and %s leaves %s", what, spellBytes(bytes), c.memory.cause, spellBytes(c.memory.bytes))
	}
	return int(min(c.memory.bytes/max(bytes, 1), math.MaxInt32)), nil
}

// reserve waits until the bytes fit beside the other reservations.
func (c *Command) reserve(bytes float64, what string) (release func(), err error) {
	// A quarter more is for garbage between collections, and the rest for the threads' stacks.
	needed := func(bytes float64) float64 { return 1.25*bytes + 64e6 }
	if _, err := c.Fits(needed(bytes), what); err != nil {
		return nil, err
	}
	c.reserved.L.Lock()
	defer c.reserved.L.Unlock()
	for c.reserved.bytes > 0 && needed(float64(c.reserved.bytes)+bytes) > c.memory.bytes {
		c.reserved.Wait()
	}
	c.reserved.bytes += int64(bytes)
	return func() {
		c.reserved.L.Lock()
		defer c.reserved.L.Unlock()
		c.reserved.bytes -= int64(bytes)
		c.reserved.Broadcast()
	}, nil
}

func spellBytes(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
