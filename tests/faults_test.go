package tests

import (
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A usage says how to run a filter briefly, and what it needs. A filter that is
// not listed runs with no arguments. In args, like.rsf is sound data of the
// input's shape, and KIND.model is what the filter sfKIND wrote from the sound input.
type usage struct {
	args     string
	noInput  bool // makes data
	segy     bool // reads SEG-Y, not RSF
	headers  bool // reads a tfile
	complete bool // needs every trace
	sampled  bool // needs d1
	verbatim bool // moves or draws samples without computing with them, so NaN and Inf pass
}

var usages = map[string]usage{
	"sfaemap":         {args: "model=aetrain.model patches=8 niter=2"},
	"sfaeprecond":     {args: "model=aetrain.model op=deghost depth=10 start=data niter=2", sampled: true},
	"sfaetrain":       {args: "patch1=16 patch2=8 width=4 latent=32 epochs=1 patches=32 batch=8"},
	"sfdeblend":       {args: "times=times.rsf n1=24 niter=2", sampled: true},
	"sfdeepprior":     {args: "nlow=1 niter=2 width=4"},
	"sfexport":        {sampled: true, verbatim: true},
	"sfgeometry":      {args: "shots=2 receivers=16", headers: true, verbatim: true},
	"sfgradinterp":    {args: "dr=like.rsf niter=4"},
	"sfimport":        {args: "gather=fldr key=tracf", segy: true, verbatim: true},
	"sfinspect":       {segy: true, verbatim: true},
	"sfmask":          {args: "pattern=regular"},
	"sfneuraldip":     {args: "niter=2 ncycle=1"},
	"sfpicture":       {args: "width=400 height=300", verbatim: true},
	"sfpinnslope":     {args: "niter=3 width=16 layers=1"},
	"sfpwresidual":    {args: "dip=like.rsf"},
	"sfresort":        {verbatim: true},
	"sfrim":           {args: "model=rimtrain.model"},
	"sfrimtrain":      {args: "start=steer unroll=1 epochs=1 patterns=regular2 patch1=16 patch2=12"},
	"sfscore":         {args: "ref=like.rsf"},
	"sfshots":         {args: "n1=100 d1=0.004 freq=3 nr=48 ns=2", noInput: true},
	"sfsparseprecond": {args: "op=deghost depth=10 niter=4", sampled: true},
	"sfsynth":         {noInput: true},
	"sfunet":          {args: "model=unettrain.model"},
	"sfunettrain":     {args: "start=steer width=16 layers=1 epochs=1 patterns=regular2 patch1=16 patch2=12"},
	"sfwaveop":        {args: "op=ghost depth=10", complete: true, sampled: true},
}

// Which filters a fault applies to.
var (
	all          = func(usage) bool { return true }
	readers      = func(u usage) bool { return !u.noInput }
	rsfReaders   = func(u usage) bool { return !u.noInput && !u.segy }
	segyReaders  = func(u usage) bool { return u.segy }
	calculators  = func(u usage) bool { return !u.noInput && !u.verbatim }
	needSampling = func(u usage) bool { return u.sampled }
	others       = func(u usage) bool { return rsfReaders(u) && !u.sampled }
)

// either is the verdict of a fault that may give a sound result or a refusal.
const either = ""

// A fault spoils a sound trial. The filter must then refuse with one line that
// matches the verdict.
var faults = []struct {
	name    string
	applies func(usage) bool
	verdict string
	spoil   func(*trial)
}{
	{"short binary", rsfReaders, `24476\b.*\b24576|24576\b.*\b24476`, func(r *trial) { r.resize = -100 }},
	{"long binary", rsfReaders, `24676\b.*\b24576|24576\b.*\b24676`, func(r *trial) { r.resize = 100 }},
	{"short stream", rsfReaders, `24476\b.*\b24576`, func(r *trial) { r.resize, r.piped = -100, true }},
	{"long stream", rsfReaders, `24676\b.*\b24576`, func(r *trial) { r.resize, r.piped = 100, true }},
	{"short SEG-Y", segyReaders, `cut short`, func(r *trial) { r.resize = -100 }},
	{"long SEG-Y", segyReaders, `100 bytes over`, func(r *trial) { r.resize, r.piped = 100, true }},
	{"empty input", readers, `empty`, func(r *trial) { r.instead, r.piped = []byte{}, true }},
	{"SEG-Y for RSF", rsfReaders, `sfimport`, func(r *trial) { r.usage.segy, r.piped = true, true }},
	{"NumPy for RSF", rsfReaders, `sfimport`, func(r *trial) { r.instead = []byte("\x93NUMPY\x01\x00\x76\x00{'descr': '<f4'") }},

	{"no samples", rsfReaders, `n1=0`, func(r *trial) { r.keys = "n1=0" }},
	{"negative length", rsfReaders, `n2=-24`, func(r *trial) { r.keys = "n2=-24" }},
	{"overflow", rsfReaders, `too large`, func(r *trial) { r.keys = "n1=4294967296 n2=4294967296" }},
	{"huge gather", rsfReaders, `limit|bytes|65536 x 1048576`, func(r *trial) {
		r.keys, r.piped, r.limits = "n1=65536 n2=1048576", true, "-v 3000000"
	}},
	{"huge header", rsfReaders, `limit`, func(r *trial) { r.keys, r.limits = strings.Repeat("label=x ", 2<<20+1), "-v 3000000" }},
	{"zero d1", needSampling, `d1`, func(r *trial) { r.keys = "d1=0" }},
	{"absent d1", needSampling, `d1`, func(r *trial) { r.sampling = "" }},
	{"zero sampling", others, either, func(r *trial) { r.keys = "d1=0 d2=0" }},
	{"absent sampling", others, either, func(r *trial) { r.sampling = "" }},

	{"NaN", readers, either, func(r *trial) { r.odd = float32(math.NaN()) }},
	{"NaN where the mask says recorded", calculators, `NaN|unknown parameter mask=`, func(r *trial) {
		r.odd, r.usage.args = float32(math.NaN()), r.usage.args+" mask=recorded.rsf"
		r.usage.args = strings.Replace(r.usage.args, "pattern=regular", "", 1)
	}},
	{"Inf", calculators, `Inf|infinite`, func(r *trial) { r.odd = float32(math.Inf(1)) }},
	{"one trace", readers, either, func(r *trial) { r.traces, r.gathers = 1, 1 }},
	{"one sample", readers, either, func(r *trial) { r.samples = 1 }},
	{"all zeros", readers, either, func(r *trial) { r.amplitude = 0 }},
	{"word in ASCII data", rsfReaders, `"oops" on line 3\b`, func(r *trial) { r.ascii = true }},

	{"full device", all, `space`, func(r *trial) { r.output = fullDevice }},
	{"disk that fills", all, `too large`, func(r *trial) { r.limits = "-f 0" }},
	{"closed pipe", all, `pipe`, func(r *trial) { r.output = closedPipe }},
	{"SIGINT in a write", all, `^signal: interrupt: sf\w+: stopped by a signal`, func(r *trial) { r.output, r.signal = stalledPipe, os.Interrupt }},
	{"SIGKILL in a write", all, `killed`, func(r *trial) { r.output, r.signal = stalledPipe, syscall.SIGKILL }},
	{"SIGINT before the last gather", readers, `^signal: interrupt: sf\w+: stopped by a signal`, func(r *trial) { r.piped, r.signal = true, os.Interrupt }},
	{"SIGKILL before the last gather", readers, `killed`, func(r *trial) { r.piped, r.signal = true, syscall.SIGKILL }},
	{"output is the input", readers, `a file that holds an input`, func(r *trial) { r.output = inputItself }},
	{"output's binary is the input's", readers, either, func(r *trial) { r.binary = "out.rsf@" }},
}

// TestFaults gives every filter every fault. None may hang, panic, harm its
// input, write NaN, or fail and leave an output that reads as whole.
func TestFaults(t *testing.T) {
	noteSources(t)
	filters := filterNames(t)
	for name := range usages {
		if !slices.Contains(filters, name) {
			t.Errorf("there is no filter %s", name)
		}
	}
	models := t.TempDir()
	for _, name := range filters {
		for _, u := range usages {
			if model := strings.TrimPrefix(name, "sf") + ".model"; strings.Contains(u.args, "="+model) {
				newTrial(t, name, models).saveOutput(model)
			}
		}
	}
	for _, name := range filters {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if refusal := newTrial(t, name, models).run(); refusal != "" {
				t.Fatalf("sound input is refused; give the filter an entry in usages: %s", refusal)
			}
			for _, fault := range faults {
				if fault.applies(usages[name]) {
					t.Run(fault.name, func(t *testing.T) {
						r := newTrial(t, name, models)
						fault.spoil(r)
						r.expect(fault.verdict)
					})
				}
			}
		})
	}
}
