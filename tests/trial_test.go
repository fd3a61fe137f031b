package tests

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image/png"
	"io"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Where a trial's standard output goes.
type outlet int

const (
	plainFile outlet = iota
	fullDevice
	closedPipe
	stalledPipe // nobody reads it, so the filter blocks in a write
	inputItself
)

// hangLimit is hundreds of times what a trial needs.
const hangLimit = 2 * time.Minute

// A trial is one run of a filter in a folder of its own.
type trial struct {
	t              *testing.T
	filter         string
	usage          usage
	folder, models string

	samples, traces, gathers int
	amplitude                float32
	odd                      float32 // put into a recorded trace, unless 0
	sampling, keys           string  // in the header
	binary                   string
	resize                   int    // bytes added to the samples
	instead                  []byte // the whole input
	ascii, piped             bool

	limits string // for ulimit
	output outlet
	signal os.Signal
}

func newTrial(t *testing.T, filter, models string) *trial {
	r := &trial{
		t: t, filter: filter, usage: usages[filter], folder: t.TempDir(), models: models,
		samples: 64, traces: 24, gathers: 4, amplitude: 1, sampling: "d1=0.004 d2=12.5 d3=12.5", binary: "in.bin",
	}
	if r.usage.headers {
		r.samples, r.gathers = 128, 2 // as many bytes, in rows that hold a header
	}
	return r
}

func (r *trial) path(name string) string { return filepath.Join(r.folder, name) }

func (r *trial) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *trial) save(name string, content []byte) { r.must(os.WriteFile(r.path(name), content, 0o666)) }

func (r *trial) isMissing(trace int) bool { return !r.usage.complete && trace%5 == 3 }

// values returns a dipping wave, sparse and spoilt or else whole.
func (r *trial) values(spoilt bool) []float32 {
	values := make([]float32, r.samples*r.traces*r.gathers)
	for i := range values {
		sample, trace, gather := i%r.samples, i/r.samples%r.traces, i/r.samples/r.traces
		phase := float64(sample) - 0.4*float64(trace) + float64(gather)
		if values[i] = float32(0.6*math.Cos(0.5*phase) + 0.3*math.Sin(0.83*phase)); spoilt {
			if values[i] *= r.amplitude; r.isMissing(trace) {
				values[i] = 0
			}
		}
	}
	if spoilt && r.odd != 0 {
		values[6*r.samples+r.samples/2] = r.odd
	}
	return values
}

func (r *trial) header(keys, in string) []byte {
	return fmt.Appendf(nil, "n1=%d n2=%d n3=%d data_format=native_float %s in=%s\n", r.samples, r.traces, r.gathers, keys, in)
}

// traceHeaders returns the rows of a tfile of shots, which are as long as the traces.
func (r *trial) traceHeaders() (stored []byte) {
	for trace := range r.traces * r.gathers {
		row := make([]int32, max(r.samples, segy.NumKeys))
		row[segy.MustKey("sx")], row[segy.MustKey("gx")] = int32(50+50*(trace/r.traces)), int32(200+25*(trace%r.traces))
		stored, _ = binary.Append(stored, binary.NativeEndian, row[:r.samples])
	}
	return stored
}

func packed(header []byte, values any) []byte {
	file, _ := binary.Append(append(header, "\f\f\x04"...), binary.NativeEndian, values)
	return file
}

// input writes the side files, and returns what standard input gets and the
// content of the file that holds the samples.
func (r *trial) input() (stdin, stored []byte) {
	r.save("like.rsf", packed(r.header("d1=0.004 d2=12.5 d3=12.5", "stdin"), r.values(false)))
	r.save("times.rsf", packed([]byte("n1=5 data_format=native_float in=stdin\n"), []float32{0, 0.03, 0.09, 0.11, 0.16}))
	recorded := make([]int32, r.traces)
	for trace := range recorded {
		if !r.isMissing(trace) {
			recorded[trace] = 1
		}
	}
	r.save("recorded.rsf", packed(fmt.Appendf(nil, "n1=%d data_format=native_int in=stdin\n", r.traces), recorded))

	keys := r.sampling + " " + r.keys
	stored, _ = binary.Append(nil, binary.NativeEndian, r.values(true))
	switch {
	case r.instead != nil:
		return r.instead, r.instead
	case r.ascii:
		keys, stored = keys+map[bool]string{false: " data_format=ascii_float", true: " data_format=ascii_int"}[r.usage.headers], []byte("1\n2\noops\n"+strings.Repeat("1\n", len(stored)/4-3))
	case r.usage.headers && !r.usage.segy:
		keys, stored = keys+" data_format=native_int", r.traceHeaders()
	case r.usage.segy:
		data, err := rsf.NewReader(bytes.NewReader(packed(r.header(keys, "stdin"), stored)), "data")
		r.must(err)
		var file bytes.Buffer
		r.must(convert.Export(convert.Inputs{Data: data}, convert.ExportOptions{}, func() (io.Writer, error) { return &file, nil }, task.Env{}))
		stored = file.Bytes()
	}
	stored = append(stored, make([]byte, max(0, r.resize))...)[:len(stored)+r.resize]
	switch {
	case r.usage.segy:
		return stored, stored
	case r.piped:
		return packed(r.header(keys, "stdin"), stored), stored
	}
	return r.header(keys, r.binary), stored
}

func (r *trial) open(name string, flags int) *os.File {
	file, err := os.OpenFile(name, flags, 0o666)
	r.must(err)
	r.t.Cleanup(func() { _ = file.Close() })
	return file
}

func (r *trial) pipe() (out, in *os.File) {
	out, in, err := os.Pipe()
	r.must(err)
	r.t.Cleanup(func() { _, _ = out.Close(), in.Close() })
	return out, in
}

// run returns the filter's line of refusal, or "" if it succeeded.
func (r *trial) run() (refusal string) {
	if runtime.GOOS != "linux" && (r.output == fullDevice || r.signal != nil || r.limits != "") {
		r.t.Skip("this fault is made with Linux's devices and limits")
	}
	stdin, stored := r.input()
	r.save("in.rsf", stdin)
	r.save(r.binary, stored)
	line := "exec " + r.filter + " threads=1 " + regexp.MustCompile(`\w+\.model`).ReplaceAllString(r.usage.args, `"$$0"/$0`)
	if r.limits != "" {
		line = "ulimit " + r.limits + "; " + line
	}
	ctx, cancel := context.WithTimeout(r.t.Context(), hangLimit)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "sh", "-c", line, r.models)
	cmd.Dir, cmd.Stderr, cmd.Env = r.folder, &stderr, append(os.Environ(), "DATAPATH=./", "GOTRACEBACK=")
	finish := r.start(cmd, stdin)
	failed := cmd.Wait() != nil
	finish()
	if ctx.Err() != nil {
		r.t.Fatal("the filter hangs")
	}
	for name, want := range map[string][]byte{"in.rsf": stdin, r.binary: stored} {
		if got, _ := os.ReadFile(r.path(name)); !bytes.Equal(got, want) {
			r.t.Errorf("the input %s was changed", name)
		}
	}
	if whole := r.outputIsWhole(); whole == failed && !r.wroteAtOnce() {
		r.t.Errorf("failed is %v, and the output's reading as whole is %v: %s", failed, whole, &stderr)
	}
	switch status := cmd.ProcessState.ExitCode(); {
	case !failed:
		return ""
	case status < 0:
		return cmd.ProcessState.String() + ": " + stderr.String()
	case status == 128+2 && signal.Ignored(os.Interrupt): // in the background, where it cannot kill
		return "signal: interrupt: " + stderr.String()
	case status != 1 || !regexp.MustCompile(`\A`+r.filter+`: [^\n]+\n\z`).Match(stderr.Bytes()) || strings.Contains(stderr.String(), "internal error"):
		r.t.Errorf("want one clear line and status 1, got status %d and: %.600s", status, &stderr)
	}
	return stderr.String()
}

// start connects the filter, starts it, and sends the signal when it is due.
// The result collects the output after the filter has ended.
func (r *trial) start(cmd *exec.Cmd, stdin []byte) (finish func()) {
	var feed, drain, theirs *os.File
	switch cmd.Stdin = r.open(r.path("in.rsf"), os.O_RDONLY); {
	case r.usage.noInput:
		cmd.Stdin = nil
	case r.piped && r.signal != nil:
		cmd.Stdin, feed = r.pipe()
	case r.piped:
		cmd.Stdin = bytes.NewReader(stdin)
	case r.usage.segy && r.output != inputItself:
		cmd.Stdin = r.open(r.path(r.binary), os.O_RDONLY)
	}
	switch cmd.Stdout = r.open(r.path("out.rsf"), os.O_WRONLY|os.O_CREATE); r.output {
	case fullDevice:
		cmd.Stdout = r.open("/dev/full", os.O_WRONLY)
	case inputItself:
		cmd.Stdout = r.open(r.path("in.rsf"), os.O_WRONLY|os.O_APPEND)
	case closedPipe:
		drain, cmd.Stdout = r.pipe()
		r.must(drain.Close())
	case stalledPipe:
		drain, theirs = r.pipe()
		cmd.Stdout = theirs
		r.must(shrinkPipe(drain))
	}
	r.must(cmd.Start())
	switch {
	case feed != nil:
		_, err := feed.Write(stdin[:len(stdin)-4*r.samples])
		r.must(err)
		r.await(func() bool { return pipeBytes(feed) == 0 })
	case r.output == stalledPipe:
		r.must(theirs.Close())
		r.await(func() bool { return pipeBytes(drain) > 0 })
		finish = func() {
			written, err := io.ReadAll(drain)
			r.must(err)
			r.save("out.rsf", written)
		}
	}
	if r.signal != nil {
		_ = cmd.Process.Signal(r.signal) // a short report may be out already
	}
	if finish == nil {
		return func() {}
	}
	return finish
}

func (r *trial) await(done func() bool) {
	for start := time.Now(); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Since(start) > hangLimit {
			r.t.Fatal("the filter neither reads nor writes")
		}
	}
}

// outputIsWhole reports whether the output reads as RSF, PNG, SEG-Y or a report.
func (r *trial) outputIsWhole() bool {
	content, _ := os.ReadFile(r.path("out.rsf"))
	if file, err := rsf.Open(r.path("out.rsf")); err == nil {
		defer func() { _ = file.Close() }()
		values, err := file.Floats(file.Header.Count(1))
		if !r.usage.verbatim && slices.ContainsFunc(values, func(v float32) bool { return v-v != 0 }) {
			r.t.Error("the result holds NaN or Inf")
		}
		return err == nil
	}
	_, pngErr := png.Decode(bytes.NewReader(content))
	_, segyErr := segy.Open(bytes.NewReader(content), int64(len(content)), segy.Overrides{Format: "segy"})
	return pngErr == nil || segyErr == nil || regexp.MustCompile(`\A(\w+=-?([\d.e+-]+|inf)\n)+\z|(?s)\AFile .*\nPipe .*\n\z`).Match(content)
}

// wroteAtOnce reports whether the whole output fitted into the stalled pipe, so
// that the signal came too late.
func (r *trial) wroteAtOnce() bool {
	written, _ := os.ReadFile(r.path("out.rsf"))
	return r.output == stalledPipe && len(written) < stalledPipeBytes/4 && r.outputIsWhole()
}

func (r *trial) expect(verdict string) {
	if refusal := r.run(); verdict != either && !r.wroteAtOnce() && !regexp.MustCompile(verdict).MatchString(refusal) {
		r.t.Errorf("want a refusal that matches %q, got %q", verdict, refusal)
	}
}

// saveOutput runs the filter on sound input, and keeps the result among the models.
func (r *trial) saveOutput(name string) {
	r.usage.args += " out=stdout"
	if refusal := r.run(); refusal != "" {
		r.t.Fatal(refusal)
	}
	r.must(os.Rename(r.path("out.rsf"), filepath.Join(r.models, name)))
}
