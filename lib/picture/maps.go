package picture

import (
	"cmp"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/tracefill/tracefill/lib/gather"
)

// Map is a value for each bin of a survey. The traces of Values run along X and its samples along Y.
type Map struct {
	Title  string
	Values *gather.Gather
	X, Y   Axis
	Scale  *Scale
}

// Panel returns the map as a panel, with Y running up.
func (m Map) Panel() Panel {
	if m.Values == nil {
		return Image{}
	}
	return Image{Title: m.Title, Data: m.Values, Down: m.Y.named("Line"), Across: m.X.named("Trace"), Scale: m.Scale}.asMap()
}

// Points is a panel with a dot at each position.
type Points struct {
	Title string
	At    [][2]float64
	// New positions are drawn in another colour, beneath the others.
	New  [][2]float64
	X, Y Axis // only their labels and units count
	// Low and High are the panel's corners.
	Low, High [2]float64
}

func (p Points) build(width, height vg.Length) (*plot.Plot, error) {
	size := [2]float64{p.High[0] - p.Low[0], p.High[1] - p.Low[1]}
	if !(min(size[0], size[1]) > 0) || !finite(size[0]+size[1]) {
		return nil, errors.New("the corners of a panel of points must be finite and in order")
	}
	raster := image.NewRGBA(image.Rect(0, 0, int(width), int(height)))
	draw.Draw(raster, raster.Bounds(), image.White, image.Point{}, draw.Src)
	var dots [2][]image.Point
	seen := map[image.Point]bool{}
	for kind, positions := range [][][2]float64{p.At, p.New} {
		for _, at := range positions {
			x, y := (at[0]-p.Low[0])/size[0], (p.High[1]-at[1])/size[1]
			if dot := image.Pt(int(x*float64(width)), int(y*float64(height))); x >= 0 && x <= 1 && y >= 0 && y <= 1 && !seen[dot] {
				dots[kind], seen[dot] = append(dots[kind], dot), true
			}
		}
	}
	// Dots shrink until they would cover about a quarter of the panel.
	side := int(min(5, max(2, math.Sqrt(float64(width*height)/float64(cmp.Or(len(seen), 1)))/2)))
	inks := [2]color.NRGBA{{R: 20, G: 70, B: 150, A: 190}, {R: 235, G: 120, B: 20, A: 190}}
	for kind := len(dots) - 1; kind >= 0; kind-- {
		for _, dot := range dots[kind] {
			corner := dot.Sub(image.Pt(side/2, side/2))
			draw.Draw(raster, image.Rectangle{Min: corner, Max: corner.Add(image.Pt(side, side))}, image.NewUniform(inks[kind]), image.Point{}, draw.Over)
		}
	}
	chart := plot.New()
	chart.Title.Text = p.Title
	chart.Add(pixels{raster: raster})
	p.X.cover(&chart.X, p.Low[0], p.High[0], ticksAcross(width))
	p.Y.cover(&chart.Y, p.Low[1], p.High[1], ticksDown(height))
	return chart, nil
}

// Plan returns a figure of square panels, as maps and points want.
func Plan(columns int, panels ...Panel) Figure {
	return Figure{Panels: panels, Columns: columns, square: true}
}
