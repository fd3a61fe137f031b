// Package rim fills traces with a recurrent inference machine, which repeats
//
//	x <- x + g(x, R'(R x - d), state)
//
// with the same weights in each step. R keeps the recorded samples d, so the second
// input is the gradient of |R x - d|^2 / 2. The network g is three convolutions with
// a gated recurrent unit between each pair. As published, their taps lie 1, 2 and 1
// apart, and they replicate the edges. Package trained has the loss.
//
// Putzky and Welling, 2017, Recurrent inference machines for solving inverse
// problems, arXiv 1706.04008.
// Kuijpers, 2020, MSc thesis, Utrecht University.
package rim

import (
	"cmp"
	_ "embed"
	"errors"
	"strings"

	"github.com/tracefill/tracefill/lib/method/internal/architecture"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

// Kind is the kind of this package's models.
const Kind = "rim"

// The largest architecture, far beyond what a CPU can train.
const maxWidth, maxSteps = 512, 100

// Architecture describes a machine. Zero values mean the defaults.
type Architecture struct {
	Width int // hidden channels: 32, or the thesis's 64
	Steps int // of the recurrence: 3, or the thesis's 10
	// Identity puts the identity in the place of R, so the machine is not told
	// which traces are missing. It is the thesis's control, and starts from zero.
	Identity bool
	// Stride is 1 for the thesis's states. With 2, the default from a zero start,
	// the states lie on every other trace and sample, and a step sees nearly twice as far.
	Stride int
}

var thesis = Architecture{Width: 64, Steps: 10}

// Options tune Train.
type Options struct {
	Architecture
	trained.Options
	// Model is a model to fine-tune, which Train changes. It fixes the architecture.
	Model *nn.Model
}

// design is what a model's header says.
type design struct {
	Architecture
	context bool // a machine with a stride has layers that set its first states
	dilated bool // the published convolutions: dilations of 1, 2 and 1, and replicated edges
}

func (d *design) Keys() ([]architecture.Size, []architecture.Switch) {
	sizes := []architecture.Size{
		{Key: "width", Meaning: "width", Value: &d.Width, Default: 32, Paper: thesis.Width, Most: maxWidth},
		{Key: "niter", Meaning: "number of steps", Value: &d.Steps, Default: 3, Paper: thesis.Steps, Most: maxSteps},
		{Key: "stride", Meaning: "stride", Value: &d.Stride, Default: 1, Paper: 1, Most: 2, Absent: 1},
	}
	return sizes, []architecture.Switch{
		{Key: "identity", Value: &d.Identity}, {Key: "context", Value: &d.context, Optional: true}, {Key: "dilated", Value: &d.dilated, Optional: true},
	}
}

func (*design) Check() error { return nil }

// Train returns a model that has learned from the records.
func Train(records []trained.Record, o Options, env task.Env) (*nn.Model, train.History, error) {
	if o.Identity {
		o.Start = cmp.Or(o.Start, trained.StartZero)
		if o.Start != trained.StartZero {
			return nil, train.History{}, errors.New("the identity operator hides the mask, which a filled start would give away; start from zero")
		}
	}
	if o.Model == nil {
		fromZero := o.Start == trained.StartZero || o.Start == "" && o.Paper
		if fromZero && !o.Paper {
			o.Stride = cmp.Or(o.Stride, 2)
		}
		if o.Stride == 2 && !fromZero {
			return nil, train.History{}, errors.New("a stride of 2 is for a machine without a filled start; start from zero")
		}
	}
	run := func(dilated bool) (*nn.Model, train.History, error) {
		return architecture.Train(Kind, &design{o.Architecture, o.Model == nil && o.Stride == 2, dilated}, o.Model, records, o.Options, env)
	}
	dilated := o.Paper && o.Model == nil && o.Stride != 2
	model, history, err := run(dilated)
	if dilated && errors.Is(err, train.ErrOtherTraining) {
		model, history, err = run(false)
		if err == nil {
			env.Warnf("an earlier release began this checkpoint, so its machine has no dilation and is padded with zeros; name another checkpoint for the published one")
		}
	}
	return model, history, err
}

// builtin is written by flows/builtin-model.
//
//go:embed builtin.rsf
var builtin string

// NewFiller returns what runs a model over gathers. Nil stands for the built-in
// model, which has seen only synthetic gathers.
func NewFiller(model *nn.Model) (*trained.Filler, error) {
	if model == nil {
		return builtinFiller()
	}
	return architecture.NewFiller(&design{}, model)
}

func builtinFiller() (*trained.Filler, error) {
	model, err := nn.ReadModel(strings.NewReader(builtin), Kind)
	if err != nil {
		return nil, err
	}
	filler, err := NewFiller(model)
	if err != nil {
		return nil, err
	}
	// About half of its correction carries over from the synthetics to field data.
	filler.Shrinkage = 0.5
	return filler, nil
}
