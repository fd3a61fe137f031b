package convert

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/rsf"
)

// unrounder gives the traces of an array back the digits that float32 took. A trace finds its original by the values
// of the axes, and gets it only if that rounds to it. Both files are read forwards.
type unrounder struct {
	originals *rsf.Reader
	axes      []rsf.Axis // of the data
	trace     int        // the next of the data
	unread    int        // the next of the originals
	restored  int
}

func newUnrounder(originals *rsf.Reader, data *rsf.Header) (*unrounder, error) {
	if has := originals.Header; has.Type() != rsf.Double || has.Axis(1).N != data.Axis(1).N {
		return nil, fmt.Errorf("doubles= holds %s %s samples, where the data's traces need %d doubles each; give the file that sfimport doubles= wrote",
			has.Shape(), has.Type(), data.Axis(1).N)
	}
	return &unrounder{originals: originals, axes: data.Axes()}, nil
}

// widen takes the data's next traces.
func (u *unrounder) widen(traces []float32) ([]float64, error) {
	samples := u.axes[0].N
	wide := make([]float64, len(traces))
	for i, v := range traces {
		wide[i] = float64(v)
	}
	for trace := range slices.Chunk(wide, samples) {
		place := u.placeOf(u.trace)
		u.trace++
		var original []float64
		for ; u.unread <= place; u.unread++ {
			original = slices.Grow(original[:0], samples)[:samples]
			if err := u.originals.ReadDoubles(original); err != nil {
				return wide, err
			}
		}
		if slices.EqualFunc(original, trace, func(exact, v float64) bool { return float64(float32(exact)) == v }) {
			copy(trace, original)
			u.restored++
		}
	}
	return wide, nil
}

// placeOf returns the number among the originals of a trace of the data, or -1 if it lies between or beyond them.
func (u *unrounder) placeOf(trace int) (place int) {
	stride := 1
	for i, axis := range u.axes[1:] {
		from := u.originals.Header.Axis(i + 2)
		at := (axis.Origin + float64(trace%axis.N)*axis.Step - from.Origin) / from.Step
		if !(math.Abs(at-math.Round(at)) < 0.05 && at > -0.5 && at < float64(from.N)-0.5) {
			return -1
		}
		place, stride, trace = place+int(math.Round(at))*stride, stride*from.N, trace/axis.N
	}
	return place
}
