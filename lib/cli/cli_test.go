package cli_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tracefill/tracefill/internal/testkit/script"
	"github.com/tracefill/tracefill/lib/cli"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sfecho": echo, "sfcopy": duplicate, "sfraw": raw})
}

func TestScripts(t *testing.T) { script.Run(t, "testdata") }

// echo prints its parameters.
func echo() {
	cmd := cli.New(cli.Manual{Name: "sfecho", Summary: "Print the parameters", Details: "First.\n\nSecond.", Example: "sfecho niter=3"})
	steps, rate, exact, label, shape, paper := 10, 0.5, true, "", "box", false
	var radii []int
	cmd.Int(&steps, "niter", "iterations").AtLeast(1)
	cmd.Float(&rate, "rate", "step in s").Between(0, 1)
	cmd.Bool(&exact, "exact", "keep the input")
	cmd.Text(&label, "label", "a name")
	cli.Choice(cmd, &shape, "shape", "of the window", "box", "triangle")
	cmd.Ints(&radii, "rect", "radii").Length(3).Auto("from the data")
	cmd.Preset(&paper)
	var lengths [3]int
	for i := range lengths {
		cmd.Int(&lengths[i], fmt.Sprint("n", i+2), "")
	}
	cmd.Series("n", 2, 4, "length of that axis")
	cmd.Group("The window", "rect", "n2", "undeclared")
	cmd.Group("Names", "label", "rect")
	cmd.Run(func() error {
		fmt.Printf("%v %v %v %q %v %v %v threads=%d\n", steps, rate, exact, label, shape, radii, paper, cmd.Env().Threads)
		return nil
	})
}

// raw copies its input's bytes and then a text, and says where temporary files go.
func raw() {
	cmd := cli.New(cli.Manual{Name: "sfraw"})
	var text string
	var fail bool
	cmd.Text(&text, "text", "what to add")
	cmd.Bool(&fail, "fail", "after writing")
	cmd.Run(func() error {
		out, err := cmd.RawStdout(false)
		if err != nil {
			return err
		}
		if _, err := io.Copy(out, os.Stdin); err != nil {
			return err
		}
		if _, err := out.WriteString(text); err != nil || fail {
			return errors.New("it failed")
		}
		cmd.Notef("temporary files in %s", os.TempDir())
		return nil
	})
}

// duplicate copies its input to its output, and to copyout=.
func duplicate() {
	cmd := cli.New(cli.Manual{Name: "sfcopy"})
	copyOut := cmd.Output("copyout", "a second copy")
	cmd.Run(func() error {
		in, err := cmd.Stdin()
		if err != nil {
			return err
		}
		out, err := cmd.Stdout(in.Header)
		if err != nil {
			return err
		}
		values, err := in.Floats(in.Header.Count(1))
		if err != nil {
			return err
		}
		if err := out.WriteFloats(values); err != nil || !copyOut.Given() {
			return err
		}
		out, err = cmd.Create(copyOut, in.Header)
		if err != nil {
			return err
		}
		return out.WriteFloats(values)
	})
}
