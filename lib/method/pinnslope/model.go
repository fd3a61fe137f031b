package pinnslope

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// ModelKind marks the models of this method.
const ModelKind = "pinnslope"

// spanTable names the range of flattened time that a time table covers.
const spanTable = ".span"

// architecture is what the options and a stored model must agree on.
type architecture struct {
	paper, adaptive       bool
	picked                bool // a tile may have a second wavefield, although slopes is 1
	width, layers, slopes int
	axes                  int
	activation            Activation
}

// architecture fills in what the options leave open, from the model if there is one.
func (opt Options) architecture(axes int) (architecture, error) {
	if err := opt.check(); err != nil {
		return architecture{}, err
	}
	base := architecture{width: defaultWidth, layers: defaultLayers, slopes: 1, axes: axes, activation: Tanh}
	if opt.Model != nil {
		var err error
		base, err = readArchitecture(opt.Model)
		if err != nil {
			return base, err
		}
	} else if opt.Paper {
		base.width, base.layers = paperWidth, paperLayers
	}
	a := architecture{
		paper: opt.Paper || base.paper, adaptive: opt.Adaptive || base.adaptive,
		width: cmp.Or(opt.Width, base.width), layers: cmp.Or(opt.Layers, base.layers), slopes: cmp.Or(opt.Slopes, base.slopes),
		activation: cmp.Or(opt.Activation, base.activation),
	}
	a.axes = base.axes
	switch {
	case axes < 1 || axes > MaxAxes:
		return a, fmt.Errorf("the networks take one or two spatial axes, not %d", axes)
	case a.axes != axes:
		return a, fmt.Errorf("the model was trained on %d spatial axes, and these data have %d; train another", a.axes, axes)
	case opt.Model != nil && a.String() != base.String():
		return a, fmt.Errorf("the model has %v; leave out the parameters that differ", base)
	case opt.Slope != nil && a.slopes > 1:
		return a, errors.New("a fixed slope serves one wavefield; leave out the given slope or the number of slopes")
	case axes > 1 && (a.paper || a.slopes > 1):
		return a, errors.New("the published networks, and two slopes at a point, need traces along a single axis")
	case opt.NoSlopeNetwork && a.paper && opt.Slope == nil:
		return a, errors.New("the published method has no slope without its slope network; give it a fixed one")
	case opt.NoNetwork && (a.paper || a.slopes > 1 || opt.Model != nil):
		return a, errors.New("without networks there is one scanned slope, and no use for a model or the published settings")
	}
	a.picked = opt.Slopes == 0 && opt.Slope == nil && !opt.NoNetwork && !a.paper && axes == 1 && (opt.Model == nil || base.picked)
	return a, nil
}

// SlopeCount returns the number of slopes in a Result along one axis, or why the
// options are unusable.
func (opt Options) SlopeCount() (int, error) {
	a, err := opt.architecture(1)
	return a.slopes, err
}

func (a architecture) String() string {
	return fmt.Sprintf("the %s preset, width %d, %d layer(s), %d slope(s) and %s %s activation",
		map[bool]string{false: "default", true: "paper"}[a.paper], a.width, a.layers, a.slopes,
		map[bool]string{false: "a fixed", true: "an adaptive"}[a.adaptive], a.activation)
}

func readArchitecture(model *nn.Model) (a architecture, err error) {
	if model.Kind != ModelKind {
		return a, fmt.Errorf("the model is of kind %q, not %s; use one that this method saved", model.Kind, ModelKind)
	}
	var failures [8]error
	a.paper, failures[0] = model.Bool("paper")
	a.adaptive, failures[1] = model.Bool("adaptive")
	a.width, failures[2] = model.Int("width", 1, MaxWidth)
	a.layers, failures[3] = model.Int("layers", 1, MaxLayers)
	a.slopes, failures[4] = model.Int("nslope", 1, MaxSlopes)
	a.activation = Activation(model.Keys["activation"])
	if a.activation != Tanh && a.activation != Sine {
		failures[5] = fmt.Errorf("the model has the unknown activation %q; train it again", a.activation)
	}
	a.axes = 1
	if model.Keys["version"] != "" && model.Keys["version"] != "2" {
		a.axes, failures[6] = model.Int("axes", 1, MaxAxes)
		a.picked, failures[7] = model.Bool("picked")
	}
	return a, cmp.Or(failures[:]...)
}

func tilePrefix(k int) string { return fmt.Sprintf("tile%d.", k+1) }

// newModel collects the networks of all tiles, those along time first.
func (p *plan) newModel(fits []*fit) *nn.Model {
	model := &nn.Model{Kind: ModelKind, Weights: nn.NewWeights(0)}
	model.SetBool("paper", p.paper)
	model.SetBool("adaptive", p.adaptive)
	model.SetInt("width", p.width)
	model.SetInt("layers", p.layers)
	model.SetInt("nslope", p.slopes)
	model.Set("activation", string(p.activation))
	p.store(model)
	model.SetInt("tiles1", len(p.times))
	model.SetInt("tiles2", len(p.patches))
	model.SetInt("axes", p.axes)
	model.SetBool("picked", p.picked)
	for k, f := range fits {
		for _, weight := range f.weights.All() {
			model.Weights.Put(tilePrefix(k)+weight.Name, weight.Shape, weight.Data)
		}
	}
	return model
}

func (t *tile) storeSpans(weights *nn.Weights) {
	for k, f := range t.frames {
		weights.Put(fieldName(k)+spanTable, nn.Shape{2}, []float32{float32(f.earliest), float32(f.span)})
	}
}

// storedTile returns the prefix of the model's tile at the same relative place as tile k.
func (p *plan) storedTile(k int) (string, error) {
	const mostTiles = 1 << 24
	down, errDown := p.start.Int("tiles1", 1, mostTiles)
	across, errAcross := p.start.Int("tiles2", 1, mostTiles)
	nearest := func(i, of, among int) int { return (2*i + 1) * among / (2 * of) }
	rows := len(p.times)
	return tilePrefix(nearest(k/rows, len(p.patches), across)*down + nearest(k%rows, rows, down)), cmp.Or(errDown, errAcross)
}

// restore sets tile k's weights from the model.
func (p *plan) restore(weights *nn.Weights, k int, t *tile, env task.Env) error {
	prefix, err := p.storedTile(k)
	if err != nil {
		return err
	}
	for _, weight := range weights.All() {
		if !t.restoreWeight(weight, p.start.Weights, prefix) {
			return fmt.Errorf("the model does not match its header at the weight %s%s; train it again", prefix, weight.Name)
		}
	}
	if p.paper {
		return nil
	}
	return p.scaleWaveforms(weights, t, env)
}

// scaleWaveforms shrinks them by how well they predict this tile's recorded
// samples. Those of an unlike gather would take longer to unlearn than to learn anew.
func (p *plan) scaleWaveforms(weights *nn.Weights, t *tile, env task.Env) error {
	field, _, err := p.evaluate(t, weights, t.mask.RecordedTraces(), env)
	if err != nil {
		return err
	}
	t.mask.Apply(field)
	if energy := simd.Dot(field.Data, field.Data); energy > 0 {
		share := min(max(simd.Dot(field.Data, t.data.Data)/energy, 0), 1)
		for k := range t.frames {
			table := weights.Get(fieldName(k) + timeTable).Data
			simd.Scale(table, share, table)
		}
	}
	return nil
}

// restoreWeight reports whether the model has a fitting weight. Another gather
// has other knots, so the tables are resampled: that of time by flattened time,
// and that of traces by relative position.
func (t *tile) restoreWeight(weight *nn.Weight, model *nn.Weights, prefix string) bool {
	stored := model.Get(prefix + weight.Name)
	if stored == nil {
		return false
	}
	for k, f := range t.frames {
		switch weight.Name {
		case fieldName(k) + traceTable:
			if len(f.grid) > 1 {
				return resampleSurface(weight, stored)
			}
			return resample(weight, stored, 0, 1)
		case fieldName(k) + timeTable:
			kept := model.Get(prefix + fieldName(k) + spanTable)
			if kept == nil || len(kept.Data) != 2 || !(kept.Data[1] > 0) {
				return false
			}
			earliest, span := float64(kept.Data[0]), float64(kept.Data[1])
			return resample(weight, stored, (f.earliest-earliest)/span, f.span/span)
		}
	}
	copy(weight.Data, stored.Data)
	return slices.Equal(weight.Shape, stored.Shape)
}

// resample fills a spline table whose coordinate c is offset + stretch*c in stored.
func resample(table, stored *nn.Weight, offset, stretch float64) bool {
	knots, width := table.Shape[0], table.Shape[1]
	if len(stored.Shape) != 2 || stored.Shape[0] < splineSupport || stored.Shape[1] != width {
		return false
	}
	// The coordinate 0 lies on the second knot, and 1 on the last but one.
	places, column, read := make([]float32, knots), make([]float32, stored.Shape[0]), make([]float32, knots)
	for knot := range places {
		places[knot] = float32(1 + (offset+stretch*float64(knot-1)/float64(knots-3))*float64(len(column)-3))
	}
	for j := range width {
		for knot := range column {
			column[knot] = stored.Data[knot*width+j]
		}
		signal.SincRead(read, column, places)
		for knot, v := range read {
			table.Data[knot*width+j] = v
		}
	}
	return true
}

// resampleSurface is resample along both axes of a surface's table.
func resampleSurface(table, stored *nn.Weight) bool {
	if len(stored.Shape) != 3 {
		return false
	}
	lines, knots, width := table.Shape[0], stored.Shape[1], stored.Shape[2]
	across := &nn.Weight{Shape: nn.Shape{lines, knots * width}, Data: make([]float32, lines*knots*width)}
	fits := resample(across, &nn.Weight{Shape: nn.Shape{stored.Shape[0], knots * width}, Data: stored.Data}, 0, 1)
	for line := range lines {
		to := &nn.Weight{Shape: table.Shape[1:], Data: table.Data[line*len(table.Data)/lines:]}
		fits = fits && resample(to, &nn.Weight{Shape: stored.Shape[1:], Data: across.Data[line*knots*width:]}, 0, 1)
	}
	return fits
}
