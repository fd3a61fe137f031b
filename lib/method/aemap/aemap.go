// Package aemap draws an autoencoder's codes as a t-SNE map, to show whether it
// puts like patches together.
package aemap

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/aeprecond"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/lib/task"
)

// Options control the map. Zero values mean the defaults.
type Options struct {
	Patches    int     // default 1000
	Perplexity float64 // about how many neighbours a code has; default 30
	Iterations int     // default 500
}

// Draw encodes patches of the examples, and returns their map twice: as points
// coloured by slope, and with a sample patch in each occupied cell.
func Draw(examples []aeprecond.Example, model *nn.Model, options Options, env task.Env) (picture.Figure, error) {
	const fewest = 8
	samples, err := aeprecond.Encode(examples, model, cmp.Or(options.Patches, 1000), env)
	if err != nil {
		return picture.Figure{}, err
	}
	if len(samples) < fewest {
		return picture.Figure{}, fmt.Errorf("only %d patches hold any signal, and a map needs %d; give more gathers", len(samples), fewest)
	}
	var codes [][]float32
	for _, sample := range samples {
		codes = append(codes, sample.Code)
	}
	points := embed(codes, cmp.Or(options.Perplexity, 30), cmp.Or(options.Iterations, 500), env)
	toUnitSquare(points)
	dots, err := scatter(samples, points)
	if err != nil {
		return picture.Figure{}, err
	}
	patches, err := thumbnails(samples, points)
	return picture.Figure{Panels: []picture.Panel{picture.Chart{Plot: dots}, picture.Chart{Plot: patches}}, Width: 1600, Height: 820}, err
}

func toUnitSquare(points []point) {
	low, high := points[0], points[0]
	for _, p := range points {
		low, high = point{min(low.x, p.x), min(low.y, p.y)}, point{max(high.x, p.x), max(high.y, p.y)}
	}
	for i, p := range points {
		points[i] = point{(p.x - low.x) / max(high.x-low.x, 1e-30), (p.y - low.y) / max(high.y-low.y, 1e-30)}
	}
}

func newMap(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text = title
	p.X.Label.Text, p.Y.Label.Text = "t-SNE 1", "t-SNE 2"
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 1, 0, 1
	return p
}

// slopeOf returns a patch's least-squares slope, -sum(u_x u_t) / sum(u_t^2).
func slopeOf(patch *gather.Gather) float64 {
	var cross, power float64
	for ix := 1; ix < patch.Traces; ix++ {
		for it := 1; it < patch.Samples; it++ {
			falling, rising := patch.At(it, ix)-patch.At(it-1, ix-1), patch.At(it, ix-1)-patch.At(it-1, ix)
			down, across := float64(falling+rising), float64(falling-rising)
			cross, power = cross+down*across, power+down*down
		}
	}
	return -cross / max(power, 1e-30)
}

func scatter(samples []aeprecond.Sample, points []point) (*plot.Plot, error) {
	places, slopes := make(plotter.XYs, len(points)), make([]float32, len(points))
	for i, p := range points {
		places[i], slopes[i] = plotter.XY{X: p.x, Y: p.y}, float32(slopeOf(samples[i].Patch))
	}
	clip, colours := picture.Clip(slopes, 95), moreland.SmoothBlueRed()
	colours.SetMin(-1)
	colours.SetMax(1)
	dots, err := plotter.NewScatter(places)
	if err != nil {
		return nil, err
	}
	dots.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		colour, _ := colours.At(min(max(float64(slopes[i])/clip, -1), 1)) // always in range
		return draw.GlyphStyle{Color: colour, Radius: vg.Points(3), Shape: draw.CircleGlyph{}}
	}
	p := newMap(fmt.Sprintf("Codes of %d patches, by slope: blue %.1f to red %+.1f samples/trace", len(points), -clip, clip))
	p.Add(dots)
	return p, nil
}

func thumbnails(samples []aeprecond.Sample, points []point) (*plot.Plot, error) {
	const cells, pixels, half = 12, 64, 0.46 / 12
	p, scale := newMap("The patch nearest to each place"), picture.Scale{Palette: picture.Grey, Min: -0.8, Max: 0.8}
	for cell := range cells * cells {
		centre := point{(float64(cell%cells) + 0.5) / cells, (float64(cell/cells) + 0.5) / cells}
		distance := func(q point) float64 { return max(math.Abs(q.x-centre.x), math.Abs(q.y-centre.y)) }
		nearest := slices.MinFunc(points, func(a, b point) int { return cmp.Compare(distance(a), distance(b)) })
		if distance(nearest) > 0.5/cells {
			continue
		}
		raster, err := scale.Raster(samples[slices.Index(points, nearest)].Patch, pixels, pixels)
		if err != nil {
			return nil, err
		}
		p.Add(plotter.NewImage(raster, centre.x-half, centre.y-half, centre.x+half, centre.y+half))
	}
	return p, nil
}
