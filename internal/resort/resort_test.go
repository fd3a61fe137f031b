package resort

import (
	"os"
	"testing"

	"github.com/tracefill/tracefill/internal/osfile"
	"github.com/tracefill/tracefill/lib/task"
)

func TestEverySampleLandsInItsPlaceAtAnyMemoryLimit(t *testing.T) {
	folder := t.TempDir()
	t.Setenv(osfile.TempVariable, folder)
	for _, shape := range []Shape{{3, 4, 7, 2}, {1, 5, 3, 1}, {2, 1, 4, 3}, {2, 3, 1, 1}} {
		for rows := range shape.Rows + 2 {
			var read int32
			written := 0
			err := Swap(func(values []int32) error {
				for _, v := range values {
					sample, cell := written%shape.Cell, written/shape.Cell
					row, column, plane := cell%shape.Rows, cell/shape.Rows%shape.Columns, cell/shape.Rows/shape.Columns
					if want := ((plane*shape.Rows+row)*shape.Columns+column)*shape.Cell + sample; int(v) != want {
						t.Fatalf("%v in blocks of %d: sample %d is %d, want %d", shape, rows, written, v, want)
					}
					written++
				}
				return nil
			}, func(values []int32) error {
				for i := range values {
					values[i], read = read, read+1
				}
				return nil
			}, shape, rows*shape.Cell*shape.Columns*sampleBytes, task.Env{})
			if err != nil || written != shape.Cell*shape.Columns*shape.Rows*shape.Planes {
				t.Errorf("%v in blocks of %d: %d samples, error %v", shape, rows, written, err)
			}
		}
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left behind %v", left)
	}
}
