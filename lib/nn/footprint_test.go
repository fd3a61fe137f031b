package nn_test

import (
	"runtime"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

func heap() (live, allocated float64) {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return nntest.LiveHeap(), float64(stats.TotalAlloc)
}

func TestMeasureForeseesTheHeap(t *testing.T) {
	env := task.Env{Threads: 1}
	for name, build := range map[string]func(g *nn.Graph) []*nn.Value{
		"U-Net": func(g *nn.Graph) []*nn.Value {
			return []*nn.Value{g.UNet("u", g.Input(2, 96, 128, 8), nn.UNet{Widths: []int{16, 32, 128}, Norm: nn.InstanceNorm, Act: nn.ReLU})}
		},
		"recurrence": func(g *nn.Graph) (states []*nn.Value) {
			state := g.Input(2, 96, 128, 32)
			for range 3 {
				state = g.GRU("g", g.ReplicatedConv("c", state, nn.Conv{Out: 32}, 2), state)
			}
			return []*nn.Value{state}
		},
		"tangents": func(g *nn.Graph) []*nn.Value {
			x := g.DenseDual("a", nn.Dual{Value: g.Input(9000, 8), Points: 8000}, nn.DualLayer{Out: 256, Curve: nn.SineCurve})
			return []*nn.Value{g.DenseDual("b", x, nn.DualLayer{Out: 1}).Value}
		},
	} {
		for _, mode := range []nn.Mode{nn.Inference, nn.Training} {
			_, first := heap()
			footprint := nn.Measure(mode, env, build)
			before, second := heap()
			g := nn.NewGraph(nn.NewWeights(0), mode, env)
			if err := g.Compile(build(g)...); err != nil {
				t.Fatal(err)
			}
			for range 2 { // the first still holds the scratch that it outgrew
				if _, err := g.Step(func() float64 { return 0 }); err != nil {
					t.Fatal(err)
				}
			}
			after, _ := heap()
			runtime.KeepAlive(g)
			estimate := footprint.Graph + footprint.Weights
			if mode == nn.Training {
				estimate += footprint.Weights
			}
			if ratio := estimate / (after - before); ratio < 0.85 || ratio > 1.15 || second-first > estimate/10 {
				t.Errorf("%s, mode %d: %.0f bytes foreseen at a cost of %.0f, and %.0f taken", name, mode, estimate, second-first, after-before)
			}
		}
	}
}
