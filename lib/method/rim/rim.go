// Package rim fills traces with a recurrent inference machine (Kuijpers, 2020):
// x <- x + g(x, R'(R x - d), state), where R keeps the recorded samples d, and g
// is a small convolutional network with two gated recurrent units.
package rim

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"strings"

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
}

var thesis = Architecture{Width: 64, Steps: 10}

// Options tune Train.
type Options struct {
	Architecture
	trained.Options
	// Model is a model to fine-tune, which Train changes. It fixes the architecture.
	Model *nn.Model
}

// Train returns a model that has learned from the records.
func Train(records []trained.Record, o Options, env task.Env) (*nn.Model, train.History, error) {
	model := o.Model
	if model == nil {
		defaults := Architecture{Width: 32, Steps: 3}
		if o.Paper {
			defaults = thesis
		}
		if o.Width < 0 || o.Width > maxWidth || o.Steps < 0 || o.Steps > maxSteps {
			return nil, train.History{}, fmt.Errorf("width= runs from 1 to %d, and unroll= from 1 to %d", maxWidth, maxSteps)
		}
		model = &nn.Model{Kind: Kind, Weights: nn.NewWeights(env.Seed)}
		model.SetInt("width", cmp.Or(o.Width, defaults.Width))
		model.SetInt("niter", cmp.Or(o.Steps, defaults.Steps))
		model.SetBool("identity", o.Identity)
	}
	a, err := architectureOf(model)
	if err != nil {
		return nil, train.History{}, err
	}
	if (Architecture{cmp.Or(o.Width, a.Width), cmp.Or(o.Steps, a.Steps), o.Identity || a.Identity}) != a {
		return nil, train.History{}, errors.New("a fine-tuning keeps the model's architecture; leave out width=, unroll= and operator=")
	}
	if a.Identity {
		if o.Start = cmp.Or(o.Start, trained.StartZero); o.Start != trained.StartZero {
			return nil, train.History{}, errors.New("operator=identity hides the mask, which a filled start would give away; use start=zero")
		}
	}
	history, err := trained.Train(model, a.network, records, o.Options, env)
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
	a, err := architectureOf(model)
	if err != nil {
		return nil, err
	}
	return trained.NewFiller(model, a.network)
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
	// In field data it takes some of the scatter for crossing events.
	filler.Doubt = 0.5
	return filler, nil
}

func architectureOf(model *nn.Model) (Architecture, error) {
	width, widthErr := model.Int("width", 1, maxWidth)
	steps, stepsErr := model.Int("niter", 1, maxSteps)
	identity, identityErr := model.Bool("identity")
	return Architecture{width, steps, identity}, cmp.Or(widthErr, stepsErr, identityErr)
}
