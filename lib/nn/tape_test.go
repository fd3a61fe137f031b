package nn

import (
	"testing"

	"gorgonia.org/gorgonia"
)

// An update of gorgonia that renames the field, or changes what it holds, fails here.
func TestGorgoniaStillHasThePrivateField(t *testing.T) {
	graph := gorgonia.NewGraph()
	x := gorgonia.NewScalar(graph, gorgonia.Float64, gorgonia.WithValue(3.0))
	result := gorgonia.Must(gorgonia.Add(gorgonia.Must(gorgonia.Square(x)), x))
	program, registers, err := gorgonia.Compile(graph)
	if err != nil {
		t.Fatal(err)
	}
	machine := gorgonia.NewTapeMachine(graph, gorgonia.WithPrecompiled(program, registers))
	run, err := onCallersThread(machine.Run, program)
	if err != nil {
		t.Fatal(err)
	}
	if err := run(); err != nil || result.Value() == nil || result.Value().Data() != 12.0 {
		t.Errorf("x^2 + x at 3 is %v (%v)", result.Value(), err)
	}
	for _, changed := range []any{&struct{ steps int }{}, &struct{ instructions int }{}} {
		if _, err := onCallersThread(machine.Run, changed); err == nil {
			t.Errorf("%T is taken for a program", changed)
		}
	}
}
