// Command sinusoids is the toy problem of Ravasi (2022), and an example of the
// library. It recovers sums of sinusoids from a fifth of their samples in three
// ways, prints the scores and draws the first signal.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/task"
)

const (
	samples, knownSamples = 500, 100
	codeLength            = 40 // and as many principal components
	iterations            = 30
)

type problem struct {
	curves, epochs int
	cycles         float64 // zero for the authors' signals
	noise          float64
}

// method returns a whole signal from its known samples, which restrict keeps.
type method func(restrict linop.Operator, known []float32) ([]float32, error)

// outcome is what a method made of the test signals.
type outcome struct {
	name    string
	signals *gather.Gather
}

func main() {
	var p problem
	flag.IntVar(&p.curves, "curves", 30000, "training signals")
	flag.IntVar(&p.epochs, "epochs", 30, "passes over them")
	flag.Float64Var(&p.cycles, "cycles", 0, "the most that a sinusoid has; 0 for the authors' three, near 5, 3 and 8 Hz")
	flag.Float64Var(&p.noise, "noise", 0.3, "deviation of the noise that the autoencoder learns to remove, as the authors' does")
	path := flag.String("picture", "sinusoids.png", "the picture to write")
	flag.Parse()
	if err := run(p, *path); err != nil {
		fmt.Fprintln(os.Stderr, "sinusoids:", err)
		os.Exit(1)
	}
}

func run(p problem, path string) error {
	truth, outcomes, err := compare(p, task.Env{Seed: 1})
	if err != nil {
		return err
	}
	figure := picture.Figure{Columns: 1, Width: 1200, Height: 900}
	for _, o := range outcomes {
		fmt.Printf("%-12s %5.1f dB\n", o.name, score.SNR(o.signals, truth))
		both := &gather.Gather{Samples: samples, Traces: 2, Data: append(truth.Trace(0), o.signals.Trace(0)...)}
		figure.Panels = append(figure.Panels, picture.Curves{Data: both, Names: []string{"truth", o.name}, Across: picture.Axis{Label: "Sample"}})
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(figure.WritePNG(file), file.Close())
}

// compare trains on some signals, and recovers others that each have their own known samples.
func compare(p problem, env task.Env) (truth *gather.Gather, outcomes []outcome, err error) {
	const tests = 50
	if p.curves < 2*codeLength {
		return nil, nil, fmt.Errorf("-curves must be at least %d", 2*codeLength)
	}
	examples, truth := p.sinusoids(p.curves, env.Rand(0)), p.sinusoids(tests, env.Rand(1))
	autoencoder, err := trainAutoencoder(examples, p.epochs, p.noise, env)
	if err != nil {
		return nil, nil, err
	}
	components, err := principalComponents(examples, env)
	if err != nil {
		return nil, nil, err
	}
	outcomes = []outcome{{name: "smoothing"}, {name: "PCA"}, {name: "autoencoder"}}
	for m, recoverSignal := range []method{smooth, components, autoencoder} {
		random := env.Rand(2)
		outcomes[m].signals = gather.New(samples, tests)
		for i := range tests {
			restrict := randomRestriction(random)
			signal, err := recoverSignal(restrict, linop.Apply(restrict, truth.Trace(i)))
			if err != nil {
				return nil, nil, err
			}
			copy(outcomes[m].signals.Trace(i), signal)
		}
	}
	return truth, outcomes, nil
}

// sinusoid has so many cycles in a signal. Its phase is in cycles too.
type sinusoid struct{ cycles, phase, height float64 }

// draw returns the authors' three cosines, or else one to three sinusoids of at least two cycles.
func (p problem) draw(random *rand.Rand) (parts []sinusoid) {
	if p.cycles > 0 {
		for range 1 + random.IntN(3) {
			parts = append(parts, sinusoid{2 + (p.cycles-2)*random.Float64(), random.Float64(), 0.2 + 0.4*random.Float64()})
		}
		return parts
	}
	const seconds, unit = 2, 1.0 / 32 // the unit brings a peak to about 1
	normal := func(mean, deviation float64) float64 { return mean + deviation*random.NormFloat64() }
	for _, c := range []struct{ hertz, hertzDeviation, height, heightDeviation, degreesDeviation float64 }{
		{5, 0.5, 20, 0.1, 10}, {3, 1, 10, 0.5, 20}, {8, 0.6, 6, 0.6, 30},
	} {
		parts = append(parts, sinusoid{seconds * normal(c.hertz, c.hertzDeviation), normal(90, c.degreesDeviation) / 360, unit * normal(c.height, c.heightDeviation)})
	}
	return parts
}

func (p problem) sinusoids(count int, random *rand.Rand) *gather.Gather {
	signals := gather.New(samples, count)
	for i := range count {
		for _, s := range p.draw(random) {
			for it := range samples {
				signals.Trace(i)[it] += float32(s.height * math.Sin(2*math.Pi*(s.phase+s.cycles*float64(it)/samples)))
			}
		}
	}
	return signals
}

func randomRestriction(random *rand.Rand) linop.Operator {
	kept := make([]float32, samples)
	for _, it := range random.Perm(samples)[:knownSamples] {
		kept[it] = 1
	}
	return linop.Diagonal(kept)
}
