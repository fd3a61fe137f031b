package main

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/rsf"
)

// pairNames are the coordinates of a geometry file.
const pairNames = "sx,sy,gx,gy"

// view is one way to see a source and a receiver as a point.
type view struct {
	title, x, y string
	of          func(source, receiver complex128) complex128
}

func (v view) points(traces []gather.Position) (points [][2]float64) {
	for _, at := range traces {
		point := v.of(complex(at[0], at[1]), complex(at[2], at[3]))
		points = append(points, [2]float64{real(point), imag(point)})
	}
	return points
}

// corners returns those of a panel that holds the points. With square, both axes have one scale.
func corners(points [][2]float64, square bool) (low, high [2]float64) {
	low, high = points[0], points[0]
	for _, at := range points {
		low, high = [2]float64{min(low[0], at[0]), min(low[1], at[1])}, [2]float64{max(high[0], at[0]), max(high[1], at[1])}
	}
	sizes := [2]float64{high[0] - low[0], high[1] - low[1]}
	for k, size := range sizes {
		if square {
			size = max(sizes[0], sizes[1])
		}
		middle, half := (low[k]+high[k])/2, cmp.Or(0.53*size, 1)
		low[k], high[k] = middle-half, middle+half
	}
	return low, high
}

// pairs draws the sources, the receivers and the offsets of a geometry, with the new places in orange, and the fold of each set of traces.
func (r *request) pairs(sets []traceSet, unit string) (picture.Figure, error) {
	recorded, wanted := sets[0].at, sets[len(sets)-1].at
	all, isRecorded := slices.Concat(recorded, wanted), map[gather.Position]bool{}
	for _, at := range recorded {
		isRecorded[at] = true
	}
	added := slices.DeleteFunc(slices.Clone(wanted), func(at gather.Position) bool { return isRecorded[at] })
	views := []view{
		{"Sources", "x", "y", func(s, _ complex128) complex128 { return s }},
		{"Receivers", "x", "y", func(_, g complex128) complex128 { return g }},
		offsetView(all),
	}
	low, high := corners(slices.Concat(views[0].points(all), views[1].points(all)), true)
	var panels []picture.Panel
	for i, v := range views {
		if i == len(views)-1 {
			low, high = corners(v.points(all), false)
		}
		panels = append(panels, picture.Points{
			Title: v.title, At: v.points(recorded), New: v.points(added), Low: low, High: high,
			X: picture.Axis{Label: v.x, Unit: unit}, Y: picture.Axis{Label: v.y, Unit: unit},
		})
	}
	midpoints := view{of: func(s, g complex128) complex128 { return (s + g) / 2 }}
	low, high = corners(midpoints.points(all), true)
	var bins [2]rsf.Axis
	for k, label := range []string{"Midpoint x", "Midpoint y"} {
		var err error
		bins[k], err = r.binsAlong(k, nil, len(bins), len(recorded), low[k], high[k])
		if err != nil {
			return picture.Figure{}, err
		}
		bins[k].Label, bins[k].Unit = label, unit
	}
	for _, set := range sets {
		binned := traceSet{}
		for _, at := range midpoints.points(set.at) {
			binned.at = append(binned.at, gather.Position{at[0], at[1]})
		}
		fold := binned.fold(bins)
		fold.Title = set.name + ": f" + fold.Title[1:]
		panels = append(panels, fold.Panel())
	}
	figure := picture.Plan(len(views)+2-len(sets), panels...)
	figure.Title = fmt.Sprintf("%d recorded traces", len(recorded))
	if len(sets) > 1 {
		figure.Title += fmt.Sprintf(" in blue, and %d new ones in orange", len(added))
	}
	return figure, nil
}

// offsetView shows the offset vectors. Those of a 2-D line lie along it, so it gets its stacking chart.
func offsetView(traces []gather.Position) view {
	var squares complex128 // its phase is twice the offsets' main direction
	var total float64
	for _, at := range traces {
		offset := complex(at[2]-at[0], at[3]-at[1])
		squares, total = squares+offset*offset, total+real(offset*cmplx.Conj(offset))
	}
	if cmplx.Abs(squares) < 0.995*total {
		return view{"Offsets", "Offset x", "Offset y", func(s, g complex128) complex128 { return g - s }}
	}
	way, start := cmplx.Rect(1, cmplx.Phase(squares)/2), complex(traces[0][0], traces[0][1])
	return view{"Stacking chart", "Midpoint along the line", "Offset", func(s, g complex128) complex128 {
		return complex(real(((s+g)/2-start)/way), real((g-s)/way))
	}}
}
