package main

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/tests/internal/peak"
)

//go:embed *.py
var scripts embed.FS

// bench is what a comparison works with. The level is simd.Current.
type bench struct {
	threads int
	dir     string // scratch; holds the scripts and the built filters
}

func newBench(threads int) (*bench, error) {
	dir, err := os.MkdirTemp("", "peers")
	if err != nil {
		return nil, err
	}
	return &bench{threads: threads, dir: dir}, os.CopyFS(dir, scripts)
}

func (b *bench) env() task.Env { return task.Env{Threads: b.threads} }

// fastest calls work for about the given seconds, and at least three times. It
// returns the shortest call, the one that was least disturbed. timing.py does
// the same for the peers.
func fastest(seconds float64, work func()) float64 {
	best := math.Inf(1)
	for calls, begun := 0, time.Now(); calls < 3 || time.Since(begun).Seconds() < seconds; calls++ {
		start := time.Now()
		work()
		best = min(best, time.Since(start).Seconds())
	}
	return best
}

// peak returns the floating-point operations a second of all the threads.
func (b *bench) peak() float64 {
	// A short look at a shared machine may see only a slow spell.
	const loops, seconds = 32, 3
	if simd.Peak() == 0 {
		return 0
	}
	return float64(loops*b.threads) * simd.Peak() / fastest(seconds, func() {
		var group sync.WaitGroup
		for range b.threads {
			group.Go(func() {
				for range loops {
					simd.Peak()
				}
			})
		}
		group.Wait()
	})
}

// timings is what a script reports through timing.py.
type timings struct {
	Peer    string    // name, version and kernel
	Seconds []float64 // one for each piece of work
}

// python runs one of this folder's scripts, which must report count timings.
func (b *bench) python(count int, script string, args ...string) (timings, error) {
	const moduleMissing = 3 // timing.py's exit status
	var t timings
	python := cmp.Or(os.Getenv("TRACEFILL_PYTHON"), "python3")
	out, err := b.output(exec.Command(python, append([]string{script}, args...)...))
	if exit, ok := errors.AsType[*exec.ExitError](err); errors.Is(err, exec.ErrNotFound) || ok && exit.ExitCode() == moduleMissing {
		return t, skipped(fmt.Sprintf("%v; set TRACEFILL_PYTHON", err))
	} else if err != nil {
		return t, err
	}
	if err := json.Unmarshal(out, &t); err != nil || len(t.Seconds) != count {
		return t, fmt.Errorf("%s printed %q, not %d timings", script, out, count)
	}
	return t, nil
}

// build compiles the named filters into the scratch folder, which shell has first on PATH.
func (b *bench) build(filters ...string) error { return buildInto(b.dir, nil, filters) }

func buildInto(dir string, settings, filters []string) error {
	args := []string{"build", "-o", dir + string(filepath.Separator)}
	for _, name := range filters {
		args = append(args, "github.com/tracefill/tracefill/filters/"+name)
	}
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), settings...)
	if text, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, text)
	}
	return nil
}

// cost is what a run took: its time on the clock and on all cores, and the peak memory of its largest process.
type cost struct{ seconds, cpu, bytes float64 }

// measure runs a bash line in the scratch folder.
func (b *bench) measure(line string) (cost, error) {
	peak.ForgetOwn()
	cmd, start := exec.Command("bash", "-e", "-o", "pipefail", "-c", line), time.Now()
	if _, err := b.output(cmd); err != nil {
		return cost{}, fmt.Errorf("%s: %w", line, err)
	}
	state := cmd.ProcessState
	return cost{time.Since(start).Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), float64(peak.Bytes(state))}, nil
}

// inTurns returns each line's least time and most memory in so many runs. The
// lines take turns, since a shared machine's speed drifts.
func (b *bench) inTurns(runs int, lines ...string) ([]cost, error) {
	costs := slices.Repeat([]cost{{seconds: math.Inf(1), cpu: math.Inf(1)}}, len(lines))
	for range runs {
		for i, line := range lines {
			used, err := b.measure(line)
			if err != nil {
				return nil, err
			}
			costs[i] = cost{min(costs[i].seconds, used.seconds), min(costs[i].cpu, used.cpu), max(costs[i].bytes, used.bytes)}
		}
	}
	return costs, nil
}

// shell returns a line's fastest time of so many runs.
func (b *bench) shell(runs int, line string) (float64, error) {
	costs, err := b.inTurns(runs, line)
	if err != nil {
		return 0, err
	}
	return costs[0].seconds, nil
}

// prepare builds the filters, and then runs a line that makes the data.
func (b *bench) prepare(line string, filters ...string) error {
	if err := b.build(filters...); err != nil {
		return err
	}
	_, err := b.measure(line)
	return err
}

// need skips a comparison unless the environment variables are set.
func need(variables ...string) error {
	for _, variable := range variables {
		if os.Getenv(variable) == "" {
			return skipped("set " + variable)
		}
	}
	return nil
}

func (b *bench) output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Dir, cmd.Env, cmd.Stderr = b.dir, b.environment(), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return out, nil
}

// environment gives both sides the same threads and instruction set. Any OpenBLAS
// kernel that the caller has forced is dropped, so that the peer runs its best.
func (b *bench) environment() []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "OPENBLAS_") })
	env = append(env, fmt.Sprint("OMP_NUM_THREADS=", b.threads), simd.Variable+"="+simd.Current().String(),
		"PATH="+b.dir+string(filepath.ListSeparator)+os.Getenv("PATH"), "DATAPATH="+b.dir+"/")
	for _, variable := range []string{"TRACEFILL_SHARED", "TRACEFILL_RELEASE", "RSFROOT"} {
		if path, err := filepath.Abs(os.Getenv(variable)); err == nil && need(variable) == nil {
			env = append(env, variable+"="+path)
		}
	}
	if simd.Current() == simd.AVX2 && slices.Contains(simd.Levels(), simd.AVX512) {
		env = append(env, "OPENBLAS_CORETYPE=Haswell", "ATEN_CPU_CAPABILITY=avx2", "DNNL_MAX_CPU_ISA=AVX2")
	}
	return env
}
