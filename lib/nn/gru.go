package nn

import (
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// GRU returns the next state of a gated recurrent unit at each position of x,
// whose last axis holds the channels. The state has x's shape; nil means zeros.
//
//	update    = sigmoid([x, state] W0 + b0)
//	reset     = sigmoid([x, state] W1 + b1)
//	candidate = tanh([x, reset * state] W2 + b2)
//	result    = state + update * (candidate - state)
func (g *Graph) GRU(name string, x, state *Value) *Value {
	channels := x.shape[len(x.shape)-1]
	inputs := []*Value{
		x,
		g.Weight(name+".kernel", Glorot(2*channels, channels), gruGates, 2*channels, channels),
		g.Weight(name+".bias", Zeros, gruGates, channels),
	}
	if state != nil {
		inputs = append(inputs, state)
	}
	const blockFloats = 3072 // so that a block's gates stay in the first cache levels
	op := &gru{channels: channels, rows: x.shape.Size() / channels, blockRows: max(48, blockFloats/channels/6*6)}
	out := g.Apply(op, x.shape, inputs...)
	if out.needsGrad {
		op.kept = g.floats(gruGates * x.shape.Size())
	}
	return out
}

// The gates, in the order of their weights.
const (
	gruUpdate = iota
	gruReset
	gruCandidate
	gruGates
)

// The inputs.
const (
	gruX = iota
	gruKernel
	gruBias
	gruState
)

// gru works on blocks of positions, and takes each through all of its products
// and gates while it is in the cache.
type gru struct {
	channels, rows, blockRows int
	kept                      []float32 // the gates of each block, for Backward
}

func (op *gru) Adds(input int) bool { return input == gruState }

func (op *gru) blocks() int { return (op.rows + op.blockRows - 1) / op.blockRows }

// span returns where a block starts in an array of x's shape, and its length.
func (op *gru) span(block int) (start, length int) {
	return block * op.blockRows * op.channels, min(op.blockRows, op.rows-block*op.blockRows) * op.channels
}

func (op *gru) matrix(data []float32) simd.Matrix {
	return simd.RowMajor(len(data)/op.channels, op.channels, data)
}

// kernels returns the parts of a gate's kernel that multiply x and the state.
func (op *gru) kernels(all []float32, gate int) (forX, forState simd.Matrix) {
	size := op.channels * op.channels
	return op.matrix(all[2*gate*size:][:size]), op.matrix(all[(2*gate+1)*size:][:size])
}

// perGate cuts an array into one part for each gate, stride apart.
func perGate(data []float32, stride, length int) (parts [gruGates][]float32) {
	for gate := range parts {
		parts[gate] = data[gate*stride:][:length]
	}
	return parts
}

func (op *gru) Forward(p *Pass) {
	full := op.blockRows * op.channels
	perWorker := (gruGates + 1) * full
	scratch := p.Scratch(gruGates*full + p.Threads*perWorker)
	biases, scratch := scratch[:gruGates*full], scratch[gruGates*full:]
	for gate, repeated := range perGate(biases, full, full) {
		for n := copy(repeated, p.In[gruBias][gate*op.channels:][:op.channels]); n < full; n *= 2 {
			copy(repeated[n:], repeated[:n])
		}
	}
	parallel.For(p.Threads, op.blocks(), func(worker, block int) {
		start, length := op.span(block)
		own := scratch[worker*perWorker:]
		gated, room := own[:length], own[full:]
		if op.kept != nil {
			room = op.kept[gruGates*start:]
		}
		gates, bias := perGate(room, length, length), perGate(biases, full, length)
		product := func(gate int, state []float32) {
			forX, forState := op.kernels(p.In[gruKernel], gate)
			simd.MatMul(op.matrix(gates[gate]), op.matrix(p.In[gruX][start:][:length]), forX, 1)
			if state != nil {
				simd.MatMulAdd(op.matrix(gates[gate]), op.matrix(state), forState, 1)
			}
		}
		state := gated
		if len(p.In) > gruState {
			state = p.In[gruState][start:][:length]
			product(gruUpdate, state)
			product(gruReset, state)
			simd.GRUReset(gated, gates[gruReset], bias[gruReset], state)
			product(gruCandidate, gated)
		} else {
			clear(state)
			product(gruUpdate, nil)
			product(gruCandidate, nil)
		}
		simd.GRUBlend(p.Out[start:][:length], gates[gruUpdate], gates[gruCandidate], bias[gruUpdate], bias[gruCandidate], state)
	})
}

// Backward sums the weights' gradients over runs of blocks. The runs depend on
// the size alone, so the number of threads does not change the sums.
func (op *gru) Backward(p *Pass) {
	const leastBlocks, mostRuns, workArrays = 32, 16, gruGates + 2
	runs := min(max(op.blocks()/leastBlocks, 1), mostRuns)
	full, kernelSize := op.blockRows*op.channels, len(p.In[gruKernel])
	perRun := kernelSize + gruGates*full
	scratch := p.Scratch(runs*perRun + p.Threads*workArrays*full)
	sums, work := scratch[:runs*perRun], scratch[runs*perRun:]
	clear(sums)
	parallel.For(p.Threads, runs, func(worker, run int) {
		own := sums[run*perRun:][:perRun]
		for block := run * op.blocks() / runs; block < (run+1)*op.blocks()/runs; block++ {
			op.backwardBlock(p, block, own[:kernelSize], own[kernelSize:], work[worker*workArrays*full:])
		}
	})
	total := sums[:perRun]
	for run := 1; run < runs; run++ {
		simd.Add(total, total, sums[run*perRun:][:perRun])
	}
	copy(p.GradIn[gruKernel], total)
	if dBias := p.GradIn[gruBias]; dBias != nil {
		clear(dBias)
		for gate, rows := range perGate(total[kernelSize:], full, full) {
			to := dBias[gate*op.channels:][:op.channels]
			for row := range op.blockRows {
				simd.Add(to, to, rows[row*op.channels:][:op.channels])
			}
		}
	}
}

// backwardBlock adds one block's share to dKernel, and to dBiases, which has a
// row for each position in a block.
func (op *gru) backwardBlock(p *Pass, block int, dKernel, dBiases, work []float32) {
	full := op.blockRows * op.channels
	start, length := op.span(block)
	gates, dGates := perGate(op.kept[gruGates*start:], length, length), perGate(work, full, length)
	gated, dState := work[gruGates*full:][:length], work[(gruGates+1)*full:][:length]
	state, stateful := gated, len(p.In) > gruState
	if stateful {
		state = p.In[gruState][start:][:length]
	} else {
		clear(state)
	}
	if stateful && p.GradIn[gruState] != nil {
		dState = p.GradIn[gruState][start:][:length]
	}
	if !stateful || !p.Add[gruState] {
		clear(dState)
	}
	simd.GRUBlendGradient(dGates[gruUpdate], dGates[gruCandidate], dState, p.GradOut[start:][:length], gates[gruUpdate], gates[gruCandidate], state)
	if stateful {
		_, forState := op.kernels(p.In[gruKernel], gruCandidate)
		simd.MatMul(op.matrix(dGates[gruReset]), op.matrix(dGates[gruCandidate]), forState.T(), 1)
		simd.GRUResetGradient(dGates[gruReset], dState, gated, gates[gruReset], state)
	}
	for gate, dBias := range perGate(dBiases, full, length) {
		if gate == gruReset && !stateful {
			continue
		}
		dGate := op.matrix(dGates[gate])
		forX, forState := op.kernels(p.In[gruKernel], gate)
		if dX := p.GradIn[gruX]; dX != nil && gate == gruUpdate {
			simd.MatMul(op.matrix(dX[start:][:length]), dGate, forX.T(), 1)
		} else if dX != nil {
			simd.MatMulAdd(op.matrix(dX[start:][:length]), dGate, forX.T(), 1)
		}
		dForX, dForState := op.kernels(dKernel, gate)
		simd.MatMulAdd(dForX, op.matrix(p.In[gruX][start:][:length]).T(), dGate, 1)
		simd.Add(dBias, dBias, dGates[gate])
		if stateful && gate == gruCandidate {
			simd.MatMulAdd(dForState, op.matrix(gated).T(), dGate, 1)
		} else if stateful {
			simd.MatMulAdd(dForState, op.matrix(state).T(), dGate, 1)
			simd.MatMulAdd(op.matrix(dState), dGate, forState.T(), 1)
		}
	}
}
