package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

// Quantity says what a file's samples are, in its header's label= and unit=.
type Quantity struct{ Label, Unit string }

// The quantities that several filters write.
var (
	// Wavefield is of the input's own kind, and keeps its label and unit.
	Wavefield = Quantity{}
	// Slope is positive where time grows with the trace number.
	Slope = Quantity{"Slope", "samples/trace"}
	// StandardError is zero where a recorded trace is put back.
	StandardError = Quantity{Label: "Standard error"}
	// Confidence runs from 0 to 1.
	Confidence = Quantity{Label: "Confidence"}
)

// Describe sets the header's label and unit.
func (q Quantity) Describe(header *rsf.Header) {
	if q != Wavefield {
		header.SetText("label", q.Label)
		header.SetText("unit", q.Unit)
	}
}

// Yields says what the main result is, if it is not a wavefield.
func (j *Job) Yields(q Quantity) *Job {
	j.yields = q
	return j
}

// SideInput is a file with the data's samples and traces, for one gather or for each.
type SideInput struct {
	*cli.Input
	// Planes is how many arrays each gather has, along an axis of their own. It is
	// 1, or for a Slope the number of spatial axes, unless Setup changes it.
	Planes int

	quantity Quantity
	file     *tracefile.File
	coarse   bool // the file lacks the jumps' new traces
}

// Input declares a side input. With jump=, the file may have the input's traces
// or the output's. A Slope on the input's traces is interpolated and rescaled;
// anything else gets zeros in the new traces.
func (j *Job) Input(name, help string, quantity Quantity) *SideInput {
	input := &SideInput{Input: j.cmd.Input(name, help), Planes: 1, quantity: quantity}
	j.inputs = append(j.inputs, input)
	return input
}

// Dip declares dip=, the slope that a method is to use.
func (j *Job) Dip(help string) *SideInput {
	return j.Input("dip", help+", in samples per trace", Slope)
}

func (in *SideInput) open(s *source) error {
	if !in.Given() {
		return nil
	}
	file, err := s.job.cmd.Open(in.Input)
	if err != nil {
		return err
	}
	h, dims, fine := file.Header, len(s.axes), s.layout.Fine
	grid := make(gather.Grid, len(fine))
	for axis := range grid {
		grid[axis] = h.Axis(axis + 2).N
	}
	in.coarse = !slices.Equal(grid, fine)
	if later := h.Count(dims + 1); h.Axis(1).N != s.samples || in.coarse && !slices.Equal(grid, s.layout.Coarse) ||
		later != in.Planes && later != in.Planes*s.volumes {
		shape := fmt.Sprintf("%d x %s", s.samples, blocks.Shape(fine))
		if in.Planes > 1 {
			shape += fmt.Sprintf(" x %d", in.Planes)
		}
		return fmt.Errorf("%s is %s but the data are %s; it must be %s, for one %s or for each",
			file.Name(), h.Shape(), s.header.Shape(), shape, s.noun())
	}
	row := s.layout.Reach(blocks.WholeBox(fine))
	if s.inBlocks() && (in.Planes > 1 || row == 0) {
		row = in.Planes * grid.Traces()
	}
	in.file = tracefile.NewSide(file, s.samples, s.reach(in.Planes*grid.Traces(), row), in.Planes*grid.Traces()*s.volumes)
	return nil
}

func (in *SideInput) read(s *source, item *Item) error {
	if in.file == nil {
		return nil
	}
	grid, part, jumps := s.layout.Fine, item.block.Extent, s.layout.Jumps
	if in.coarse {
		grid, part = s.layout.Coarse, s.layout.CoarseBox(part)
	}
	planes := make([]*gather.Gather, in.Planes)
	for plane := range planes {
		var g *gather.Gather
		var err error
		if base := (item.Index*in.Planes + plane) * grid.Traces(); item.block.Places != nil {
			g, err = in.file.ReadTraces(base, item.block.Places, item.samples)
		} else {
			g, err = in.file.ReadBox(base, grid, part, item.samples)
		}
		if err != nil {
			return err
		}
		// Methods size their searches and their padding by the steepest slope.
		if in.quantity == Slope && g.Peak() > float64(max(s.samples, 64)) {
			return fmt.Errorf("%s reaches %.3g, which is longer than a trace; give slopes in samples per trace", in.file.Name(), g.Peak())
		}
		switch {
		case in.coarse && in.quantity == Slope:
			g = blocks.Interpolate(g, part.Grid(), jumps)
			for i := range g.Data {
				g.Data[i] /= float32(jumps[plane%len(jumps)])
			}
		case in.coarse:
			g = blocks.Spread(g, part.Grid(), jumps)
		}
		planes[plane] = g
	}
	if item.inputs == nil {
		item.inputs = map[*SideInput][]*gather.Gather{}
	}
	item.inputs[in] = planes
	return nil
}

// Of returns the item's own copy of its array, or nil if the file was not given.
func (in *SideInput) Of(item *Item) *gather.Gather {
	if planes := in.PlanesOf(item); planes != nil {
		return planes[0]
	}
	return nil
}

// PlanesOf is Of for a file with several planes.
func (in *SideInput) PlanesOf(item *Item) []*gather.Gather { return item.inputs[in] }

// SideOutput is a file with the data's samples, traces (after jump=) and gathers.
type SideOutput struct {
	*cli.Output
	// Planes is how many arrays each gather has, along an axis of their own. It is
	// 1, or for a Slope the number of spatial axes, unless Setup changes it.
	Planes int

	quantity Quantity
	assembly *assembly
}

// Output declares a side output.
func (j *Job) Output(name, help string, quantity Quantity) *SideOutput {
	output := &SideOutput{Output: j.cmd.Output(name, help), Planes: 1, quantity: quantity}
	j.outputs = append(j.outputs, output)
	return output
}

// DipOut declares dipout=, the slope that a method used.
func (j *Job) DipOut() *SideOutput {
	return j.Output("dipout", "the local slope that was used, in samples per trace", Slope)
}

// Put hands over the item's arrays, one a plane. They are dropped if the file
// was not asked for.
func (out *SideOutput) Put(item *Item, planes ...*gather.Gather) {
	if !out.Given() {
		return
	}
	if item.outputs == nil {
		item.outputs = map[*SideOutput][]*gather.Gather{}
	}
	item.outputs[out] = planes
}

func (out *SideOutput) create(s *source) error {
	if !out.Given() {
		return nil
	}
	header := s.grid.Clone()
	out.quantity.Describe(header)
	insertPlanes(header, len(s.axes), out.Planes)
	writer, err := s.job.cmd.Create(out.Output, header)
	out.assembly = &assembly{writer: writer, source: s}
	return err
}

func (out *SideOutput) nothingToWrite() error {
	return fmt.Errorf("these settings give nothing to write to %s; leave that output out", out.Path)
}

func (out *SideOutput) write(item *Item) error {
	if out.assembly == nil {
		return nil
	}
	planes := item.outputs[out]
	if item.skipped {
		planes = slices.Repeat([]*gather.Gather{gather.New(item.Data.Samples, item.resultTraces())}, out.Planes)
	}
	if len(planes) != out.Planes || slices.Contains(planes, nil) {
		return out.nothingToWrite()
	}
	for _, c := range item.coincident {
		if out.quantity == StandardError && item.Mask.Whole(c.Trace) {
			clear(planes[0].Trace(c.Place))
		}
	}
	if err := out.assembly.write(item, planes); err != nil {
		return fmt.Errorf("%s: %w", out.Path, err)
	}
	return nil
}
