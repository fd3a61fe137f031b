package convert

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/osfile"
	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// maxTransposed bounds a gather that is transposed in memory, in samples.
const maxTransposed = 1 << 28

// arrayExporter writes the samples alone, in any format that can frame them.
type arrayExporter struct {
	data    *rsf.Reader
	doubles *unrounder // nil without doubles=
	codec   sample.Codec
	// piece is the number of samples that are written at once: a gather, if they are reordered.
	piece   int
	reorder bool
	encoded []byte
	clipped int
}

func prepareArray(inputs Inputs, options ExportOptions, env task.Env) (func(*sealedOutput) error, error) {
	if inputs.HeadersPath != "" || options.Text != "" || options.Mark != "" || options.Renumber || options.DropEdges || options.KeepEmpty || inputs.Places != nil {
		return nil, errors.New("an array has no headers, so tfile=, hfile=, at=, mark=, renumber=, edges= and empty= do not apply")
	}
	data := inputs.Data.Header
	e := &arrayExporter{data: inputs.Data, piece: 1 << 16, codec: sample.Codec{Type: cmp.Or(options.Type, sample.Float32), Little: options.Endian != "big"}}
	if inputs.Doubles != nil {
		if options.Type != "" && options.Type != sample.Float64 {
			return nil, errors.New("doubles= writes float64 samples; leave out either it or sample=")
		}
		var err error
		if e.doubles, err = newUnrounder(inputs.Doubles, data); err != nil {
			return nil, err
		}
		e.codec.Type, e.piece = sample.Float64, data.Axis(1).N
	}
	header := npy.Header{Codec: e.codec}
	for _, axis := range slices.Backward(data.Axes()) {
		header.Shape = append(header.Shape, axis.N)
	}
	if imported, _ := data.Int(rankKey, 0); imported > len(header.Shape) && imported <= rsf.MaxAxes {
		header.Shape = append(slices.Repeat([]int{1}, imported-len(header.Shape)), header.Shape...)
	}
	if rank := len(header.Shape); options.Transpose && rank > 1 {
		slices.Reverse(header.Shape[rank-2:])
		// A single gather is transposed by its label alone, as NumPy itself does.
		header.Fortran = rank == 2 && options.Format == NPY
		e.reorder = !header.Fortran
	}
	if e.reorder {
		if e.piece = data.Axis(1).N * data.Axis(2).N; e.piece > maxTransposed {
			return nil, fmt.Errorf("transp=y holds a gather in memory, and %d samples are over the limit of %d", e.piece, maxTransposed)
		}
	}
	head, tail, err := format.Named(string(options.Format)).Frame(header, data.Text(arrayNameKey))
	return func(out *sealedOutput) error {
		if err := out.begin(head); err != nil {
			return err
		}
		for left := data.Count(1); left > 0; left -= e.piece {
			if err := e.encode(min(e.piece, left)); err != nil {
				return err
			}
			if err := out.write(e.encoded); err != nil {
				return err
			}
		}
		warnClipped(env, e.clipped, e.codec.Type)
		if e.doubles != nil && e.doubles.restored == 0 {
			env.Warnf("no trace is as doubles= has it, so all keep the precision of float32")
		}
		if err := out.write(tail); err != nil {
			return err
		}
		return out.seal(head)
	}, err
}

// encode reads the next samples.
func (e *arrayExporter) encode(count int) error {
	values, err := e.data.Floats(count)
	if err != nil {
		return err
	}
	samples, size := e.data.Header.Axis(1).N, count*e.codec.Type.Size()
	e.encoded = slices.Grow(e.encoded[:0], size)[:size]
	if e.doubles == nil {
		if e.reorder {
			values = transposed(values, samples)
		}
		loss, err := e.codec.Encode(e.encoded, values)
		e.clipped += loss.Clipped
		return err
	}
	wide, err := e.doubles.widen(values)
	if e.reorder {
		wide = transposed(wide, samples)
	}
	for i, v := range wide {
		stored.PutWord(e.encoded[8*i:], 8, math.Float64bits(v), e.codec.Little)
	}
	return err
}

// arrayFormat returns the format in which data that were imported from an array should return as one, or "". The
// output's name decides if it can. Otherwise data with a sample interval may as well be meant for SEG-Y.
func arrayFormat(inputs Inputs, create func() (io.Writer, error)) Format {
	data := inputs.Data.Header
	if !data.Has(rankKey) || inputs.HeadersPath != "" {
		return ""
	}
	imported := cmp.Or(Format(data.Text(arrayFormatKey)), NPY)
	out, _ := create()
	if file, isFile := out.(*os.File); isFile && file != nil {
		extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(osfile.Name(file)), ".partial"))
		for _, name := range format.Names() {
			// The extension of a format without a signature, such as .bin, is used for anything.
			if f := format.Named(name); f.Frame != nil && f.Extension == extension && (f.Matches != nil || Format(name) == imported) {
				return Format(name)
			}
		}
	}
	if time := data.Axis(1); (time.Step != 1 || time.Unit != "") && inputs.Doubles == nil {
		return ""
	}
	return imported
}

func transposed[T float32 | float64](values []T, samples int) []T {
	out, traces := make([]T, len(values)), len(values)/samples
	for ix := range traces {
		for it, v := range values[ix*samples:][:samples] {
			out[it*traces+ix] = v
		}
	}
	return out
}

func warnClipped(env task.Env, clipped int, stored sample.Type) {
	if clipped > 0 {
		env.Warnf("%d samples were beyond the range of %s, and clipped; sample=float32 keeps them", clipped, stored)
	}
}
