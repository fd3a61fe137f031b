package train

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

var (
	update    = flag.Bool("update", false, "write the checkpoint fixture of the current version")
	errKilled = errors.New("killed")
)

// meanJob fits one number to noisy copies of 0, 1, ..., 9, whose mean is 4.5.
// The validation loss is the squared distance to target. The job fails after
// that many steps, unless the count is negative.
func meanJob(target float64, stepsToLive int) (Job, *nn.Weight) {
	weights := nn.NewWeights(0)
	nn.NewGraph(weights, nn.Training, task.Env{}).Weight("mean", nn.Zeros, 1)
	mean := weights.Get("mean")
	return Job{
		Model: &nn.Model{Kind: "mean", Weights: weights}, Examples: 10, Terms: []string{"misfit"},
		Step: func(batch []int, random *rand.Rand) ([]float64, error) {
			stepsToLive--
			if stepsToLive == -1 {
				return nil, errKilled
			}
			var gradient, loss float64
			for _, example := range batch {
				misfit := float64(mean.Data[0]) - float64(example) - 0.01*random.NormFloat64()
				gradient, loss = gradient+misfit, loss+misfit*misfit
			}
			mean.Grad[0] = float32(gradient)
			return []float64{loss}, nil
		},
		Validate: func() (float64, error) { return math.Pow(float64(mean.Data[0])-target, 2), nil },
	}, mean
}

func TestKeepsTheBestState(t *testing.T) {
	for _, schedule := range []Schedule{OneCycle, Plateau, Constant} {
		for _, target := range []float64{4.5, 2} { // the second is passed on the way
			job, mean := meanJob(target, -1)
			history, err := Run(job, Options{Epochs: 150, Batch: 5, Rate: 0.08, Schedule: schedule}, task.Env{})
			if err != nil {
				t.Fatal(err)
			}
			if !(math.Abs(float64(mean.Data[0])-target) <= 0.1) {
				t.Errorf("%s: ended at %g, want %g", schedule, mean.Data[0], target)
			}
			if history.Losses.Samples != 300 || float32(history.Best) != slices.Min(history.Losses.Trace(1)) {
				t.Errorf("%s: %d steps, best loss %g", schedule, history.Losses.Samples, history.Best)
			}
		}
	}
}

func TestResumesToTheSameResult(t *testing.T) {
	for _, schedule := range []Schedule{OneCycle, Plateau} {
		options := Options{Epochs: 12, Batch: 4, Rate: 0.5, Schedule: schedule}
		job, want := meanJob(3, -1)
		whole, err := Run(job, options, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		options.Checkpoint = filepath.Join(t.TempDir(), "state.rsf")
		for _, stepsToLive := range []int{1, 8, 20} {
			job, _ = meanJob(3, stepsToLive)
			if _, err := Run(job, options, task.Env{}); !errors.Is(err, errKilled) {
				t.Fatal(err)
			}
		}
		for _, stepsToLive := range []int{12, 0} { // too few to begin again; then finished
			job, got := meanJob(3, stepsToLive)
			resumed, err := Run(job, options, task.Env{})
			if err != nil {
				t.Fatal(err)
			}
			if got.Data[0] != want.Data[0] || !slices.Equal(resumed.Losses.Data, whole.Losses.Data) {
				t.Errorf("%s: resumed to %g, want %g", schedule, got.Data[0], want.Data[0])
			}
		}
		job, _ = meanJob(3, -1)
		job.Fingerprint = "other data"
		if _, err := Run(job, options, task.Env{}); err == nil || !strings.Contains(err.Error(), "other data or parameters") {
			t.Errorf("another training's checkpoint gave %v", err)
		}
	}
}

func TestResumesFromVersion1(t *testing.T) {
	const fixture = "testdata/checkpoint-v1.rsf"
	options := Options{Epochs: 20, Batch: 5, Rate: 0.5, Checkpoint: fixture}
	if *update {
		job, _ := meanJob(4.5, 10)
		if _, err := Run(job, options, task.Env{}); !errors.Is(err, errKilled) {
			t.Fatal(err)
		}
	}
	stored, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	options.Checkpoint = filepath.Join(t.TempDir(), "state.rsf")
	if err := os.WriteFile(options.Checkpoint, stored, 0o644); err != nil {
		t.Fatal(err)
	}
	job, _ := meanJob(4.5, 30)
	if history, err := Run(job, options, task.Env{}); err != nil || !(history.Best <= 0.1) {
		t.Errorf("best loss %g, error %v", history.Best, err)
	}
}

func TestASpentBudgetEndsTheRun(t *testing.T) {
	job, _ := meanJob(4.5, -1)
	job.Started = time.Now().Add(-2 * time.Minute)
	history, err := Run(job, Options{Minutes: 1}.Or(Options{Epochs: 9, Batch: 2, Rate: 0.1}), task.Env{})
	if err != nil || history.Losses.Samples != 1 {
		t.Errorf("history %+v, error %v", history, err)
	}
}

func TestReportsATrainingThatGainsNothing(t *testing.T) {
	job, _ := meanJob(4.5, -1)
	if _, err := Run(job, Options{Epochs: 1, Batch: 10, Rate: 1e6, Schedule: Constant}, task.Env{}); !errors.Is(err, nn.ErrDiverged) {
		t.Errorf("a huge rate gave %v", err)
	}
	job, mean := meanJob(-3, -1)
	warned := false
	_, err := Run(job, Options{Epochs: 2, Batch: 5, Rate: 0.1}, task.Env{OnWarning: func(string) { warned = true }})
	if err != nil || !warned || mean.Data[0] != 0 {
		t.Errorf("ended at %g, warned %v, error %v", mean.Data[0], warned, err)
	}
}

func TestSplitIsAPartition(t *testing.T) {
	for n, want := range map[int]int{2: 1, 3: 1, 40: 10} {
		kept, held := Split(n, 0.25, task.Env{})
		all := slices.Compact(slices.Sorted(slices.Values(append(held, kept...))))
		if len(held) != want || len(all) != n || len(kept) != n-want {
			t.Errorf("%d items: kept %v, held %v", n, kept, held)
		}
	}
}

func TestTheLateCyclePeaksAfterThreeTenths(t *testing.T) {
	r := run{options: Options{Epochs: 10, Rate: 2, Schedule: LateCycle}, perEpoch: 10}
	for steps, want := range map[int]float64{0: 0.08, 15: 1.04, 30: 2, 65: 1.001, 100: 0.002} {
		if r.steps = steps; !(math.Abs(r.rate()-want) <= 1e-12) {
			t.Errorf("the rate after %d steps of 100 is %g, want %g", steps, r.rate(), want)
		}
	}
}
