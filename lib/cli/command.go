// Package cli gives every filter the same command line, manual, progress
// report, files and failures.
//
// A main declares a Command and its parameters, then calls Run:
//
//	cmd := cli.New(cli.Manual{Name: "sfexample", Summary: "..."})
//	cmd.Int(&options.Steps, "niter", "iterations").Auto("from the gather's size").AtLeast(1)
//	cmd.Run(func() error { ... })
package cli

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// maxThreads bounds threads=, since methods keep scratch memory for each thread.
const maxThreads = 1024

// heapFloor is the size, in bytes, of an untouched block that the collector counts as
// live. Without it a small heap is collected several times a gather, and each time stops all threads.
const heapFloor = 16 << 20

// signalDelay is how long a signal may take to arrive.
const signalDelay = 20 * time.Millisecond

// Command is one filter: its manual, its parameters and the files it has open.
type Command struct {
	manual   Manual
	params   []*Param
	groups   []section // in the order of the manual
	report   reporter
	files    openFiles
	memory   memoryLimit
	reserved reservations

	threads int
	seed    int
	dryRun  bool
	// Madagascar's own parameters, which every program takes.
	datapath, scratch, binary, inputPath, outputPath string
}

// New returns a command that takes only the parameters common to all filters.
func New(manual Manual) *Command {
	c := &Command{manual: manual, seed: 1}
	c.report.program, c.report.out = manual.Name, os.Stderr
	var ignored string
	c.Int(&c.threads, "threads", "cores to use; never changes a result").
		Auto("OMP_NUM_THREADS, else all cores").Between(1, maxThreads)
	c.Int(&c.seed, "seed", "fixes every random choice")
	c.Bool(&c.report.verbose, "verb", "log the work on standard error")
	c.Text(&c.datapath, "datapath", "prefix of the names of output binaries").
		Auto("./.datapath, $DATAPATH, ~/.datapath, else ./")
	c.Text(&c.binary, "out", "name of the main output's binary; stdout packs it with the header").alias("--out")
	c.Text(&c.inputPath, "--input", "file to read in place of standard input")
	c.Text(&c.outputPath, "--output", "file to write in place of standard output")
	c.Bool(&c.dryRun, "--dryrun", "write the header and stop")
	c.Text(&c.scratch, "tmpdatapath", "prefix of temporary files").Auto("$TMPDATAPATH, else $TMPDIR")
	c.Text(&ignored, "--readwrite", "accepted for Madagascar's sake, and ignored")
	for _, p := range c.params {
		p.common = true
	}
	return c
}

// Run reads the command line, calls work, completes the outputs and exits. If
// anything fails, it prints one line, removes the unfinished outputs and exits
// with status 1. After a signal it does the same, but dies of the signal.
func (c *Command) Run(work func() error) {
	args := os.Args[1:]
	if page, asked := c.page(args); asked {
		fmt.Print(page)
		return
	}
	// With a handler for SIGPIPE, a closed pipe is an error that can be cleaned up after.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	stops := make(chan os.Signal, 1)
	for _, stop := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if stop != syscall.SIGHUP || !signal.Ignored(stop) { // nohup is honoured
			signal.Notify(stops, stop)
		}
	}
	done := make(chan error, 1)
	go func() { done <- c.execute(args, work) }()
	select {
	case stop := <-stops:
		c.die(stop)
	case err := <-done:
		if err == nil {
			break
		}
		// Ctrl-C reaches a whole pipe, and a neighbour's end may be noticed first.
		select {
		case stop := <-stops:
			c.die(stop)
		case <-time.After(signalDelay):
			c.fail(err)
			os.Exit(1)
		}
	}
	c.report.finish()
}

// page returns the manual or the version, if that is what the arguments ask for.
func (c *Command) page(args []string) (string, bool) {
	switch {
	case slices.Contains(args, "--version"):
		return c.manual.Name + " " + Version() + "\n", true
	case slices.Contains(args, "--help=markdown"):
		return c.markdownPage(), true
	case slices.Contains(args, "--help=keys"):
		return c.keysPage(), true
	case slices.Contains(args, "--help=man"):
		return c.manPage(), true
	case slices.Contains(args, "-h"), slices.Contains(args, "--help"):
		return c.textPage(), true
	case len(args) > 0:
		return "", false
	case c.manual.NoInput:
		return c.textPage(), isTerminal(os.Stdout)
	}
	info, err := os.Stdin.Stat()
	return c.textPage(), err != nil || info.Mode()&os.ModeCharDevice != 0
}

func (c *Command) execute(args []string, work func() error) (err error) {
	if os.Getenv("GOTRACEBACK") == "" {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("internal error: %v; please report it, with the output of a run under GOTRACEBACK=single", cause)
			}
		}()
	}
	if err := c.parse(args); err != nil {
		return err
	}
	if err := simd.Check(); err != nil {
		return err
	}
	if c.threads == 0 {
		c.threads = defaultThreads()
	}
	c.limitMemory()
	if err := placeScratch(c.scratch); err != nil {
		return err
	}
	runtime.GOMAXPROCS(min(c.threads, runtime.GOMAXPROCS(0)))
	defer runtime.KeepAlive(make([]byte, heapFloor))
	if err := c.checkDistinctOutputs(); err != nil {
		return err
	}
	if err := work(); errors.Is(err, errDryRun) {
		for _, w := range c.files.writers {
			w.Abort()
		}
		c.files.writers = nil
	} else if err != nil {
		return err
	}
	return c.files.complete()
}

func (c *Command) fail(err error) {
	c.report.fail(c.withParameters(err.Error())) // keeps the reporter's lock, so no other line follows
	c.files.abort()
}

// die ends the process by the signal, since a shell stops its loop only for that.
func (c *Command) die(stop os.Signal) {
	c.fail(fmt.Errorf("stopped by a signal (%v); no output was completed", stop))
	number, _ := stop.(syscall.Signal)
	signal.Reset(stop)
	dieOf(number)
}

func defaultThreads() int {
	outermost, _, _ := strings.Cut(os.Getenv("OMP_NUM_THREADS"), ",")
	if n, err := strconv.Atoi(strings.TrimSpace(outermost)); err == nil && n > 0 {
		return min(n, maxThreads)
	}
	return runtime.GOMAXPROCS(0)
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// Env returns the threads, the seed and the reporting that the user asked for.
// It is safe for concurrent use.
func (c *Command) Env() task.Env {
	env := task.Env{Threads: c.threads, Seed: uint64(c.seed), OnProgress: c.report.progress, OnReserve: c.reserve}
	env.OnWarning = func(line string) { c.report.warn(c.withParameters(line)) }
	if c.report.verbose {
		env.OnLog = c.report.line
	}
	return env
}

// Notef prints a line on standard error once the run has succeeded.
func (c *Command) Notef(format string, args ...any) { c.report.note(fmt.Sprintf(format, args...)) }

// DryRun reports whether only the header is wanted. A filter that opens its
// output before it works need not ask: see Stdout.
func (c *Command) DryRun() bool { return c.dryRun }
