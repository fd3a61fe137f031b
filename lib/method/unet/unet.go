// Package unet fills traces with a U-Net that has learned from complete gathers
// (Kuijpers, 2020).
package unet

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

// Kind is the kind of this package's models.
const Kind = "unet"

// The largest architecture, far beyond what a CPU can train.
const maxLevels, maxChannels = 8, 1024

// Architecture describes a network. Zero values mean the defaults.
type Architecture struct {
	Width  int // channels of the top level, doubled at each below: 32, or the thesis's 64
	Levels int // poolings: 2, or the thesis's 4
}

var thesis = Architecture{Width: 64, Levels: 4}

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
	paper bool // instance norms, two closing layers, and no sum with the start
}

// Train returns a model that has learned from the records.
func Train(records []trained.Record, o Options, env task.Env) (*nn.Model, train.History, error) {
	model := o.Model
	if model == nil {
		defaults := Architecture{Width: 32, Levels: 2}
		if o.Paper {
			defaults = thesis
		}
		a := Architecture{cmp.Or(o.Width, defaults.Width), cmp.Or(o.Levels, defaults.Levels)}
		if err := a.check(); err != nil {
			return nil, train.History{}, err
		}
		model = &nn.Model{Kind: Kind, Weights: nn.NewWeights(env.Seed)}
		model.SetInt("width", a.Width)
		model.SetInt("layers", a.Levels)
		model.SetBool("paper", o.Paper)
	}
	d, err := designOf(model)
	if err != nil {
		return nil, train.History{}, err
	}
	if (Architecture{cmp.Or(o.Width, d.Width), cmp.Or(o.Levels, d.Levels)}) != d.Architecture {
		return nil, train.History{}, errors.New("a fine-tuning keeps the model's architecture; leave out width= and layers=")
	}
	history, err := trained.Train(model, d.network, records, o.Options, env)
	return model, history, err
}

// NewFiller returns what runs a model over gathers.
func NewFiller(model *nn.Model) (*trained.Filler, error) {
	d, err := designOf(model)
	if err != nil {
		return nil, err
	}
	return trained.NewFiller(model, d.network)
}

func (a Architecture) check() error {
	if a.Width < 1 || a.Levels < 1 || a.Levels > maxLevels || a.Width > maxChannels>>(a.Levels-1) {
		return fmt.Errorf("width=%d layers=%d is no U-Net of at most %d levels and %d channels; lower one of them",
			a.Width, a.Levels, maxLevels, maxChannels)
	}
	return nil
}

func designOf(model *nn.Model) (design, error) {
	width, widthErr := model.Int("width", 1, maxChannels)
	levels, levelsErr := model.Int("layers", 1, maxLevels)
	paper, paperErr := model.Bool("paper")
	d := design{Architecture{width, levels}, paper}
	return d, cmp.Or(widthErr, levelsErr, paperErr, d.check())
}

func (d design) network(in trained.Inputs) []*nn.Value {
	// A small first correction keeps an untrained network close to its start.
	const correctionGain = 0.05
	net := nn.UNet{Act: in.Activation()}
	for level := range d.Levels + 1 {
		// The bottom is as wide as the level above, so the two join to twice that.
		net.Widths = append(net.Widths, d.Width<<min(level, d.Levels-1))
	}
	g := in.Start.Graph()
	seen := g.Concat(append([]*nn.Value{in.Start}, in.Hints...)...)
	if d.paper {
		net.Norm, net.Closing = nn.InstanceNorm, max(d.Width/2, 1)
		return []*nn.Value{g.UNet("unet", seen, net)}
	}
	net.Out, net.Gain = in.Outputs(), correctionGain
	return []*nn.Value{in.Correct(in.Start, g.UNet("unet", seen, net))}
}
