package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tracefill/tracefill/tests/internal/peak"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/rsf"
)

// measurement is how a command did on one case.
type measurement struct {
	snr      float64
	median   float64 // of the missing traces' own SNRs
	expected float64 // snr_expected, or NaN
	// The balanced SNR, and what follows from the command's standard errors, if it writes them.
	balanced, expectedBalanced, coverage, signalCoverage float64
	wall, cpu                                            time.Duration
	peakBytes                                            int64 // of the largest process; 0 if the system does not say
}

// runner runs one command on case after case.
type runner struct {
	set                set
	command            []string
	bin, work, scratch string
}

func newRunner(s settings, kind set) (*runner, error) {
	scratch, err := os.MkdirTemp("", "scoreboard")
	if err != nil {
		return nil, err
	}
	r := &runner{set: kind, command: s.command, scratch: scratch}
	var binErr, workErr error
	r.bin, binErr = filepath.Abs(cmp.Or(s.bin, scratch))
	r.work, workErr = filepath.Abs(cmp.Or(s.keep, scratch))
	if err = errors.Join(binErr, workErr, os.MkdirAll(r.work, 0o755)); err == nil && s.bin == "" {
		err = r.buildFilters()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(scratch))
	}
	return r, nil
}

func repository() (string, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/tracefill/tracefill").Output()
	if err != nil {
		return "", fmt.Errorf("cannot find the repository (%w): run from within it, or give -bin and -tables", err)
	}
	return strings.TrimSpace(string(root)), nil
}

// buildFilters builds those of the repository's filters that the command names.
func (r *runner) buildFilters() error {
	names := regexp.MustCompile(`\bsf[a-z0-9]+\b`).FindAllString(strings.Join(r.command, " "), -1)
	if r.set.imports {
		names = append(names, "sfimport")
	}
	if len(names) == 0 {
		return nil
	}
	root, err := repository()
	if err != nil {
		return err
	}
	for _, name := range names {
		source := filepath.Join(root, "filters", name)
		if _, err := os.Stat(source); err != nil {
			continue // another package's program, to be found on PATH
		}
		if text, err := exec.Command("go", "build", "-o", r.bin+string(filepath.Separator), source).CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %w\n%s", name, err, text)
		}
	}
	return nil
}

// load returns a case's complete data and its mask. A pattern's mask gets a file, which the command may read.
func (r *runner) load(c *testCase) (v volume, err error) {
	if r.set.imports {
		imported := filepath.Join(r.scratch, "imported.rsf")
		if _, err := r.time(r.start("sfimport"), c.dataPath, imported); err != nil {
			return v, err
		}
		if v.Gather, v.header, err = readGather(imported); err != nil {
			return v, err
		}
		v.mask = gather.TraceMask(v.Samples, gather.KeepRegular(v.Traces, 2, 0))
		return v, os.Remove(imported)
	}
	if v.Gather, v.header, err = readGather(c.dataPath); err != nil {
		return v, err
	}
	if r.set.unmasked {
		v.mask = gather.TraceMask(v.Samples, make([]bool, v.Traces))
		return v, nil
	}
	if c.pattern != "" {
		c.maskPath = filepath.Join(r.work, c.name+"-mask.rsf")
		if err := c.writeMask(v.header); err != nil {
			return v, err
		}
	}
	v.mask, err = c.readMask(v.header)
	return v, err
}

// run also completes the case's figures, if they come from a run on the grid or from linear interpolation.
func (r *runner) run(c *testCase) (measurement, error) {
	v, err := r.load(c)
	if err != nil {
		return measurement{}, err
	}
	prefix := filepath.Join(r.work, c.name)
	if r.set.againstGrid {
		gridded, err := r.measure(*c, v, onGrid, prefix+"-gridded")
		if err != nil {
			return gridded, err
		}
		c.figures = griddedFigures(gridded)
	}
	if r.set.linear {
		c.figures[0] = v.bestLinear(c.dims)
	}
	return r.measure(*c, v, r.set.pose, prefix)
}

func (r *runner) measure(c testCase, v volume, pose poser, prefix string) (measurement, error) {
	p, err := pose(c, v, prefix)
	if err != nil {
		return measurement{}, err
	}
	output, errorOut := prefix+".rsf", prefix+"-error.rsf"
	if err := os.RemoveAll(errorOut); err != nil { // of an earlier run with -keep
		return measurement{}, err
	}
	m, err := r.time(r.expand(c, p, errorOut), p.input, output)
	if err != nil {
		return m, err
	}
	result, header, err := p.readResult(output)
	if err != nil {
		return m, err
	}
	if m.snr = score.SNRMissing(result, p.truth, p.mask); math.IsNaN(m.snr) {
		return m, errors.New("the mask leaves nothing missing")
	}
	m.median = medianSNR(result, p.truth, p.mask)
	m.balanced = score.SNRBalanced(result, p.truth, p.mask)
	if mentions(r.command, "{error}") {
		standardError, _, err := p.readResult(errorOut)
		if err != nil {
			return m, err
		}
		var tally score.Tally
		tally.AddCoverage(result, p.truth, standardError, p.mask)
		m.coverage, m.signalCoverage = tally.Coverage(), tally.SignalCoverage()
		m.expectedBalanced = score.ExpectedBalanced(result, standardError, p.mask)
	}
	if math.IsNaN(m.expected) {
		m.expected, err = header.Float("snr_expected", math.NaN())
	}
	return m, err
}

func (p problem) readResult(path string) (*gather.Gather, *rsf.Header, error) {
	result, header, err := readGather(path)
	switch {
	case err != nil:
		return nil, nil, err
	case !result.SameShape(p.truth):
		return nil, nil, fmt.Errorf("the result is %s but should have %d traces of %d samples", header.Shape(), p.truth.Traces, p.truth.Samples)
	case !result.Finite():
		return nil, nil, errors.New("the result holds NaN or Inf")
	}
	return result, header, nil
}

func mentions(command []string, word string) bool {
	return strings.Contains(strings.Join(command, " "), word)
}

// expand returns the command for a case. One word with spaces in it is for the
// shell, and gets the case's parameters only where it says {params}.
func (r *runner) expand(c testCase, p problem, errorOut string) *exec.Cmd {
	words, quote := slices.Concat(r.command[:1], p.params, r.command[1:]), func(text string) string { return text }
	if len(r.command) == 1 && strings.ContainsAny(words[0], " |") {
		words = []string{"sh", "-c", words[0]}
		quote = func(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
	}
	var params []string
	for _, param := range p.params {
		params = append(params, quote(param))
	}
	fill := strings.NewReplacer("{input}", quote(p.input), "{mask}", quote(c.maskPath), "{case}", quote(c.name), "{dir}", quote(r.work),
		"{error}", quote(errorOut), "{params}", strings.Join(params, " "))
	command := r.start(words[0])
	for _, word := range words[1:] {
		command.Args = append(command.Args, fill.Replace(word))
	}
	return command
}

// start returns a command that prefers the built filters.
func (r *runner) start(program string) *exec.Cmd {
	if built, err := exec.LookPath(filepath.Join(r.bin, program)); err == nil {
		program = built
	}
	command := exec.Command(program)
	command.Env = append(os.Environ(),
		"PATH="+r.bin+string(filepath.ListSeparator)+os.Getenv("PATH"), "DATAPATH="+r.work+string(filepath.Separator))
	return command
}

// time runs the command from one file to another. Its output passes through a
// pipe, so that header and samples stay together.
func (r *runner) time(command *exec.Cmd, input, output string) (_ measurement, err error) {
	in, err := os.Open(input)
	if err != nil {
		return measurement{}, err
	}
	defer func() { err = errors.Join(err, in.Close()) }()
	var out, messages bytes.Buffer
	command.Stdin, command.Stdout, command.Stderr = in, &out, io.MultiWriter(os.Stderr, &messages)
	peak.ForgetOwn()
	start := time.Now()
	if err := command.Run(); err != nil {
		return measurement{}, err
	}
	state := command.ProcessState
	m := measurement{expected: printedExpectation(messages.String()), wall: time.Since(start), cpu: state.UserTime() + state.SystemTime(), peakBytes: peak.Bytes(state)}
	return m, os.WriteFile(output, out.Bytes(), 0o644)
}

// printedExpectation returns the last snr_expected or snr_output among a command's messages, or NaN. It covers
// the whole file, where a header in a pipe has only the first gathers or blocks.
func printedExpectation(messages string) float64 {
	value := math.NaN()
	for _, match := range regexp.MustCompile(`\bsnr_(?:expected|output)=(\S+) dB`).FindAllStringSubmatch(messages, -1) {
		if printed, err := strconv.ParseFloat(match[1], 64); err == nil {
			value = printed
		}
	}
	return value
}
