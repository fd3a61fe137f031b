package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// versionKey marks a model, whose samples are the correction's values.
const versionKey, modelVersion = "correction_version", 1

// learning is the parameters learn=, minutes=, model= and modelout=.
type learning struct {
	cmd        *cli.Command
	on         bool
	minutes    float64
	model      *cli.Input
	modelOut   *cli.Output
	gain       *stream.Figure
	correction *tracefill.Correction // nil without a network
}

func declareLearning(cmd *cli.Command, job *stream.Job) *learning {
	l := &learning{cmd: cmd, gain: job.Figure("learn_gain", "dB")}
	cmd.Bool(&l.on, "learn", "train a small network on the recorded traces, and correct the fill with it")
	cmd.Float(&l.minutes, "minutes", "end the training after about so long; the result then depends on the machine").Between(1e-6, 1e6).Auto("no limit")
	l.model = cmd.Input("model", "a network from modelout=, in place of a training; hidden traces weaken it if it does not suit this input")
	l.modelOut = cmd.Output("modelout", "the trained network, for another part of the survey")
	l.modelOut.Packed = true
	cmd.Group("Learning from the input", "learn", "minutes", "model", "modelout")
	return l
}

// start has the job train a model, or try the one that was given. It calls fill for each part of the file that is sampled.
func (l *learning) start(job *stream.Job, fill func(*stream.Item, *tracefill.Training) error) error {
	trains := l.on && !l.model.Given()
	switch {
	case !trains && (l.cmd.Given("minutes") || l.modelOut.Given()):
		return errors.New("minutes= and modelout= are for a training; give learn=y and no model=, or leave them out")
	case l.model.Given() && l.cmd.Given("learn") && !l.on:
		return errors.New("model= corrects the fill, and learn=n says not to; leave one out")
	case l.model.Given():
		if err := l.read(); err != nil {
			return err
		}
	case !trains:
		return nil
	}
	job.Held = tracefill.TrainingBytes
	job.Sample = func(count int, load func(share float64) (*stream.Item, error)) (err error) {
		sample := func(share float64, t *tracefill.Training, env task.Env) error {
			item, err := load(share)
			if err != nil || len(item.Mask.RecordedTraces()) < 2 {
				return err
			}
			item.Env = env
			return fill(item, t)
		}
		if !trains {
			return l.correction.Validate(count, sample, l.cmd.Env())
		}
		if l.correction, err = tracefill.Learn(count, time.Duration(l.minutes*float64(time.Minute)), sample, l.cmd.Env()); err != nil {
			return err
		}
		return l.write()
	}
	return nil
}

// values returns those of the correction, or nil.
func (l *learning) values() []float32 {
	if l.correction == nil {
		return nil
	}
	return l.correction.Values()
}

func (l *learning) report(item *stream.Item) {
	if l.correction != nil {
		l.gain.Put(item, l.correction.Gain())
	}
}

func (l *learning) write() error {
	if !l.modelOut.Given() {
		return nil
	}
	header := rsf.NewHeader(rsf.Axis{N: len(l.values()), Step: 1, Label: "Weight"})
	header.SetInt(versionKey, modelVersion)
	file, err := l.cmd.Create(l.modelOut, header)
	if err != nil {
		return err
	}
	return file.WriteFloats(l.values())
}

func (l *learning) read() error {
	const mostValues = 1 << 20
	file, err := l.cmd.Open(l.model)
	if err != nil {
		return err
	}
	switch version, _ := file.Header.Int(versionKey, 0); {
	case version > modelVersion:
		return fmt.Errorf("%s is of version %d, from a later release; use that release", file.Name(), version)
	case version < 1 || file.Header.Count(1) > mostValues:
		return fmt.Errorf("%s is no model of this filter; make one with learn=y modelout=", file.Name())
	}
	values, err := file.Floats(file.Header.Count(1))
	if err != nil {
		return err
	}
	if l.correction, err = tracefill.CorrectionOf(values); err != nil {
		return fmt.Errorf("%s: %w; train it again", file.Name(), err)
	}
	return nil
}
