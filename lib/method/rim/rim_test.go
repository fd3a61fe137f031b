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
	estimates := (&design{Architecture: thesis, dilated: true}).Network(inputs(nn.NewGraph(weights, nn.Inference, task.Env{})))
	if weights.Count() != want || len(estimates) != 10 {
		t.Errorf("%d weights and %d steps, want %d and 10", weights.Count(), len(estimates), want)
	}
}

func TestGradientsThroughTheRecurrence(t *testing.T) {
	for _, identity := range []bool{false, true} {
		for _, d := range []design{{}, {dilated: true}, {Architecture: Architecture{Stride: 2}, context: true}} {
			d.Width, d.Steps, d.Identity = 4, 3, identity
			nntest.CheckGradients(t, func(g *nn.Graph) []*nn.Value { return d.Network(inputs(g)) })
		}
	}
}

// A step's taps reach 2, 2 and 1 samples when dilated, and its edges see no zeros.
func TestTheDilatedStepSeesFurtherAndHasNoEdge(t *testing.T) {
	const side, middle = 15, 15 * 15 / 2
	for dilated, reach := range map[bool]int{false: 4, true: 5} {
		g := nn.NewGraph(nn.NewWeights(0), nn.Training, task.Env{})
		in := trained.Inputs{Data: g.Input(1, side, side, 1), Mask: g.Input(1, side, side, 1), Start: g.Variable(1, side, side, 1)}
		nn.Constant(1)(nil, in.Start.Data())
		out := (&design{Architecture: Architecture{Width: 8, Steps: 1}, dilated: dilated}).Network(in)[0]
		if err := g.Compile(out); err != nil {
			t.Fatal(err)
		}
		if _, err := g.Step(func() float64 { out.Grad()[middle] = 1; return 0 }); err != nil {
			t.Fatal(err)
		}
		if first := slices.IndexFunc(in.Start.Grad(), func(v float32) bool { return v*v > 1e-14 }); first != middle-reach*(side+1) {
			t.Errorf("dilated %v: the first sample seen is %d, want the one %d traces and samples before %d", dilated, first, reach, middle)
		}
		if flat := slices.Max(out.Data())-slices.Min(out.Data()) < 1e-5; flat != dilated {
			t.Errorf("dilated %v: a constant input gives a constant result: %v", dilated, flat)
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
