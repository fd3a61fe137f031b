package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/tracefill/tracefill/tests/internal/peak"

	"github.com/tracefill/tracefill/lib/score"
)

// measurement is how a command did on one case.
type measurement struct {
	snr       float64
	expected  float64 // the header's snr_expected, or NaN
	wall, cpu time.Duration
	peakBytes int64 // of the largest process; 0 if the system does not say
}

// runner runs one command on case after case.
type runner struct {
	command            []string
	bin, work, scratch string
}

func newRunner(s settings) (*runner, error) {
	scratch, err := os.MkdirTemp("", "scoreboard")
	if err != nil {
		return nil, err
	}
	r := &runner{command: s.command, scratch: scratch}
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

// buildFilters builds those of the repository's filters that the command names.
func (r *runner) buildFilters() error {
	names := regexp.MustCompile(`\bsf[a-z0-9]+\b`).FindAllString(strings.Join(r.command, " "), -1)
	if len(names) == 0 {
		return nil
	}
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/tracefill/tracefill").Output()
	if err != nil {
		return fmt.Errorf("cannot find the repository (%w): run from within it, or give -bin", err)
	}
	for _, name := range names {
		source := filepath.Join(strings.TrimSpace(string(root)), "filters", name)
		if _, err := os.Stat(source); err != nil {
			continue // another package's program, to be found on PATH
		}
		if text, err := exec.Command("go", "build", "-o", r.bin+string(filepath.Separator), source).CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %w\n%s", name, err, text)
		}
	}
	return nil
}

func (r *runner) run(c testCase) (measurement, error) {
	truth, header, err := readGather(c.dataPath)
	if err != nil {
		return measurement{}, err
	}
	mask, err := c.readMask(header)
	if err != nil {
		return measurement{}, err
	}
	input, output := filepath.Join(r.work, c.name+"-input.rsf"), filepath.Join(r.work, c.name+".rsf")
	if err := writeInput(input, truth, header, mask); err != nil {
		return measurement{}, err
	}
	m, err := r.time(r.expand(c, input), input, output)
	if err != nil {
		return m, err
	}
	result, resultHeader, err := readGather(output)
	switch {
	case err != nil:
		return m, err
	case !result.SameShape(truth):
		return m, fmt.Errorf("the result is %s but the data are %s", resultHeader.Shape(), header.Shape())
	case !result.Finite():
		return m, errors.New("the result holds NaN or Inf")
	}
	if m.snr = score.SNRMissing(result, truth, mask); math.IsNaN(m.snr) {
		return m, errors.New("the mask leaves nothing missing")
	}
	m.expected, err = resultHeader.Float("snr_expected", math.NaN())
	return m, err
}

// expand returns the command for a case. One word with spaces in it is for the shell.
func (r *runner) expand(c testCase, input string) *exec.Cmd {
	words, quote := r.command, func(text string) string { return text }
	if len(words) == 1 && strings.ContainsAny(words[0], " |") {
		words = []string{"sh", "-c", words[0]}
		quote = func(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
	}
	fill := strings.NewReplacer("{input}", quote(input), "{mask}", quote(c.maskPath), "{case}", quote(c.name), "{dir}", quote(r.work))
	program := words[0]
	if built, err := exec.LookPath(filepath.Join(r.bin, program)); err == nil {
		program = built
	}
	command := exec.Command(program)
	for _, word := range words[1:] {
		command.Args = append(command.Args, fill.Replace(word))
	}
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
	var out bytes.Buffer
	command.Stdin, command.Stdout, command.Stderr = in, &out, os.Stderr
	peak.ForgetOwn()
	start := time.Now()
	if err := command.Run(); err != nil {
		return measurement{}, err
	}
	state := command.ProcessState
	m := measurement{wall: time.Since(start), cpu: state.UserTime() + state.SystemTime(), peakBytes: peak.Bytes(state)}
	return m, os.WriteFile(output, out.Bytes(), 0o644)
}
