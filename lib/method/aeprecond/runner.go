package aeprecond

import (
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

// runner applies part of a trained network to any number of items, a few at a
// time, so that its memory does not grow with the gather.
type runner struct {
	inSize, outSize int // of one item
	workers         []frozen
}

type frozen struct {
	graph         *nn.Graph
	input, output *nn.Value
}

const runnerBatch = 16

func newRunner(weights *nn.Weights, network func(*nn.Value) *nn.Value, item nn.Shape, env task.Env) (*runner, error) {
	r := &runner{inSize: item.Size()}
	for range env.Workers() {
		w := frozen{graph: nn.NewGraph(weights, nn.Frozen, task.Env{Threads: 1})}
		w.input = w.graph.Variable(append([]int{runnerBatch}, item...)...)
		w.output = network(w.input)
		if err := w.graph.Compile(w.output); err != nil {
			return nil, err
		}
		r.outSize, r.workers = w.output.Shape().Size()/runnerBatch, append(r.workers, w)
	}
	return r, nil
}

// each loads every batch of in into a worker, and calls work with the index of
// the batch's first item.
func (r *runner) each(in []float32, work func(w frozen, first int)) {
	batches := (len(in)/r.inSize + runnerBatch - 1) / runnerBatch
	parallel.For(len(r.workers), batches, func(worker, batch int) {
		w, first := r.workers[worker], batch*runnerBatch
		clear(w.input.Data()[copy(w.input.Data(), in[first*r.inSize:]):])
		work(w, first)
	})
}

// forward sets out to the network's result for each item of in.
func (r *runner) forward(out, in []float32) {
	r.each(in, func(w frozen, first int) {
		w.graph.Forward()
		copy(out[first*r.outSize:], w.output.Data())
	})
}

// backward carries the gradients by the results back to the items of in.
func (r *runner) backward(gradIn, gradOut, in []float32) {
	r.each(in, func(w frozen, first int) {
		// A loss of zero cannot diverge; the solver checks the true one.
		_, _ = w.graph.Step(func() float64 {
			copy(w.output.Grad(), gradOut[first*r.outSize:])
			return 0
		})
		copy(gradIn[first*r.inSize:], w.input.Grad())
	})
}

func (a Architecture) patchShape() nn.Shape { return nn.Shape{a.Traces, a.Samples, 1} }
