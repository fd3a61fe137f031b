package rim

import (
	"math"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

func inputs(g *nn.Graph) trained.Inputs {
	in := trained.Inputs{Data: g.Input(1, 5, 7, 1), Mask: g.Input(1, 5, 7, 1), Start: g.Variable(1, 5, 7, 1)}
	for i := range in.Data.Data() {
		if i/7%2 == 0 {
			in.Data.Data()[i], in.Mask.Data()[i] = float32(math.Sin(float64(i))), 1
		}
	}
	return in
}

func TestThesisWeightCount(t *testing.T) {
	const want = (5*5*2*64 + 64) + 2*3*(128*64+64) + (3*3*64*64 + 64) + (3*3*64 + 1) // 90,305
	weights := nn.NewWeights(0)
	estimates := (&design{Architecture: thesis}).Network(inputs(nn.NewGraph(weights, nn.Inference, task.Env{})))
	if weights.Count() != want || len(estimates) != 10 {
		t.Errorf("%d weights and %d steps, want %d and 10", weights.Count(), len(estimates), want)
	}
}

func TestGradientsThroughTheRecurrence(t *testing.T) {
	for _, identity := range []bool{false, true} {
		for _, stride := range []int{1, 2} {
			nntest.CheckGradients(t, func(g *nn.Graph) []*nn.Value {
				return (&design{Architecture{Width: 4, Steps: 3, Identity: identity, Stride: stride}, stride == 2}).Network(inputs(g))
			})
		}
	}
}

func TestGradientsFromAFilledStart(t *testing.T) {
	for _, hints := range []int{6, 16} { // without members, and with
		nntest.CheckGradients(t, func(g *nn.Graph) []*nn.Value {
			in := inputs(g)
			in.Start = in.Data
			for k := range hints {
				hint := g.Input(in.Data.Shape()...)
				for i := range hint.Data() {
					hint.Data()[i] = float32(3 * math.Cos(float64(i*(k+1))))
				}
				in.Hints = append(in.Hints, hint)
			}
			return (&design{Architecture: Architecture{Width: 4, Steps: 2}}).Network(in)
		})
	}
}

func TestMisfitSeesTheGapsOnlyWithTheIdentity(t *testing.T) {
	for identity, want := range map[bool][]float32{false: {2, 0}, true: {2, 7}} {
		pass := &nn.Pass{In: [][]float32{{5, 7}, {3, 0}, {1, 0}}, Out: make([]float32, 2)}
		(misfit{identity}).Forward(pass)
		if !slices.Equal(pass.Out, want) {
			t.Errorf("identity %v: %v, want %v", identity, pass.Out, want)
		}
	}
}

func TestDescentRestoresTheRecordedSamples(t *testing.T) {
	pass := &nn.Pass{In: [][]float32{{5, 7}, {3, 0}, {1, 0}}, Out: make([]float32, 2)}
	(descent{}).Forward(pass)
	if !slices.Equal(pass.Out, []float32{3, 7}) {
		t.Errorf("%v, want 3 and 7", pass.Out)
	}
}

func TestNearestRecordedSamplesOnEachSide(t *testing.T) {
	// Two images of three traces and one sample. Nothing passes from one to the other.
	pass := &nn.Pass{In: [][]float32{{5, 0, 0, 0, 0, 7}, {1, 0, 0, 0, 0, 1}}, Out: make([]float32, 24)}
	const third = 1.0 / 3
	want := []float32{5, 1, 5, 1, 5, third, 0, -1, 5, 0, 0, -1, 0, -1, 7, 0, 0, -1, 7, third, 7, 1, 7, 1}
	(nearest{3, 1}).Forward(pass)
	if !slices.EqualFunc(pass.Out, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-6 }) {
		t.Errorf("%v, want %v", pass.Out, want)
	}
}

func TestInterleaveAtAnOddSize(t *testing.T) {
	pass := &nn.Pass{In: [][]float32{{0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, 23, 30, 31, 32, 33}}, Out: make([]float32, 9)}
	want := []float32{0, 1, 10, 2, 3, 12, 20, 21, 30}
	(interleave{3, 3}).Forward(pass)
	if !slices.Equal(pass.Out, want) {
		t.Errorf("%v, want %v", pass.Out, want)
	}
}
