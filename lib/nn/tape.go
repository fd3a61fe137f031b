package nn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"reflect"
	"runtime"
	"slices"
	"sync"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// building guards gorgonia's process-wide pools of types and nodes.
var building sync.Mutex

// tape is a graph in gorgonia's terms, differentiated and compiled.
//
// Gorgonia would sum the gradients of a value with several uses by its own
// addition, which allocates. So only a value's first use is an edge from its
// producer. Each other use is a leaf on the same memory, and the plan adds their
// gradients in place. Every node also depends on the one before it, which fixes
// the order that the plan's reuse of memory relies on.
type tape struct {
	graph   *gorgonia.ExprGraph
	execute func() error
	last    *gorgonia.Node
	nodes   uint32
	wrt     gorgonia.Nodes
	unused  map[*Value]*gorgonia.Node // results that have had no use yet

	loss func() // nil while running forwards only
}

func newTape(g *Graph) (*tape, error) {
	building.Lock()
	defer building.Unlock()
	t := &tape{graph: gorgonia.NewGraph(), unused: map[*Value]*gorgonia.Node{}}
	t.last = t.leaf(make([]float32, 1))
	for _, c := range g.calls {
		node, err := t.apply(c.inputs, c.out.data, func() { c.op.Forward(&c.pass) }, c.backward)
		if err != nil {
			return nil, err
		}
		t.unused[c.out] = node
	}
	loss, err := t.apply(g.outputs, make([]float32, 1), t.whenStepping(func() { t.loss() }), func() {})
	if err != nil {
		return nil, err
	}
	if len(t.wrt) > 0 {
		seed := t.leaf([]float32{1})
		if _, err := gorgonia.Backpropagate(gorgonia.Nodes{loss}, gorgonia.Nodes{seed}, t.wrt); err != nil {
			return nil, err
		}
	}
	program, registers, err := gorgonia.Compile(t.graph)
	if err != nil {
		return nil, err
	}
	machine := gorgonia.NewTapeMachine(t.graph, gorgonia.WithPrecompiled(program, registers))
	// The finalizer only serves CUDA, and keeps a graph that refers to its machine for ever.
	runtime.SetFinalizer(machine, nil)
	t.execute, err = onCallersThread(machine.Run, program)
	return t, err
}

// onCallersThread returns a function that runs the whole program. The machine's
// RunAll would switch threads twice, which can cost more than a small step. Its
// Run does not, but takes instructions that gorgonia has no accessor for. This is
// the one private field that is read; TestGorgoniaStillHasThePrivateField guards it.
func onCallersThread[Instructions any](run func(Instructions) error, program any) (func() error, error) {
	field := reflect.ValueOf(program).Elem().FieldByName("instructions")
	if !field.IsValid() || field.Type() != reflect.TypeFor[Instructions]() {
		return nil, errors.New("this version of gorgonia keeps a program's instructions elsewhere; build with the one in go.mod")
	}
	instructions := reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().Interface().(Instructions)
	return func() error { return run(instructions) }, nil
}

// run computes the outputs and, given a loss, the gradients.
func (t *tape) run(loss func()) {
	t.loss = loss
	if err := t.execute(); err != nil {
		panic(err)
	}
}

func (t *tape) whenStepping(work func()) func() {
	return func() {
		if t.loss != nil {
			work()
		}
	}
}

func wrap(data []float32) *tensor.Dense {
	if len(data) == 0 {
		data = make([]float32, 1)
	}
	return tensor.New(tensor.WithShape(len(data)), tensor.WithBacking(data))
}

func (t *tape) leaf(data []float32) *gorgonia.Node {
	t.nodes++
	value := wrap(data)
	return gorgonia.NewVector(t.graph, tensor.Float32, gorgonia.WithName(fmt.Sprint("leaf", t.nodes)),
		gorgonia.WithShape(value.Shape()...), gorgonia.WithValue(value))
}

// apply adds the node of a forward operation.
func (t *tape) apply(inputs []*Value, out []float32, forward, backward func()) (*gorgonia.Node, error) {
	op := &tapeOp{out: wrap(out), work: forward, backward: backward}
	var operands gorgonia.Nodes
	for _, in := range inputs {
		node := t.unused[in]
		delete(t.unused, in)
		if node == nil {
			node = t.leaf(in.data)
			if in.needsGrad {
				t.wrt = append(t.wrt, node)
			}
		}
		operands = append(operands, node)
		op.differentiable = append(op.differentiable, in.needsGrad)
	}
	return t.append(op, operands)
}

// append adds a node that runs after all the earlier ones.
func (t *tape) append(op *tapeOp, operands gorgonia.Nodes) (*gorgonia.Node, error) {
	if !slices.Contains(operands, t.last) {
		operands = append(operands, t.last)
		op.differentiable = append(op.differentiable, false)
	}
	t.nodes++
	op.tape, op.id = t, t.nodes
	var err error
	t.last, err = gorgonia.ApplyOp(op, operands...)
	return t.last, err
}

// tapeOp is the one gorgonia operation that stands for every Op, forwards and
// backwards. It owns its output, so the machine never allocates one.
type tapeOp struct {
	tape           *tape
	id             uint32
	out            *tensor.Dense
	work, backward func()
	differentiable []bool // one flag an operand
}

func (op *tapeOp) Do(...gorgonia.Value) (gorgonia.Value, error) {
	op.work()
	return op.out, nil
}

// SymDiff returns one node that computes the gradients of all the operands.
func (op *tapeOp) SymDiff(operands gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	reverse := &tapeOp{out: wrap(nil), work: op.tape.whenStepping(op.backward), differentiable: []bool{false}}
	node, err := op.tape.append(reverse, gorgonia.Nodes{grad})
	return slices.Repeat(gorgonia.Nodes{node}, len(operands)), err
}

func (op *tapeOp) Type() hm.Type {
	vector := gorgonia.TensorType{Dims: 1, Of: tensor.Float32}
	return hm.NewFnType(slices.Repeat([]hm.Type{vector}, op.Arity()+1)...)
}

func (op *tapeOp) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return op.out.Shape().Clone(), nil
}

func (op *tapeOp) WriteHash(h hash.Hash) { h.Write(binary.LittleEndian.AppendUint32(nil, op.id)) }
func (op *tapeOp) DiffWRT(int) []bool    { return op.differentiable }
func (op *tapeOp) Arity() int            { return len(op.differentiable) }
func (op *tapeOp) ReturnsPtr() bool      { return false }
func (op *tapeOp) CallsExtern() bool     { return false }
func (op *tapeOp) OverwritesInput() int  { return -1 }
func (op *tapeOp) Hashcode() uint32      { return op.id }
func (op *tapeOp) String() string        { return fmt.Sprint("op", op.id) }
