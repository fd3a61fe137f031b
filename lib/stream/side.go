package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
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
	// Planes is how many arrays each gather has, along an axis 3 of their own.
	// It is 1 unless Setup changes it.
	Planes int

	quantity        Quantity
	records         *records
	samples, traces int
	jump            int // above 1 if the file lacks jump='s new traces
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
	h, dense := file.Header, s.grid.Axis(2).N
	in.samples, in.traces, in.jump = h.Axis(1).N, h.Axis(2).N, 1
	if in.traces != dense {
		in.jump = s.job.jump
	}
	if in.samples != s.samples || in.traces != dense && in.traces != s.traces ||
		h.Count(3) != in.Planes && (h.Count(3) != in.Planes*s.gathers) {
		shape := fmt.Sprintf("%d x %d", s.samples, dense)
		if in.Planes > 1 {
			shape += fmt.Sprintf(" x %d", in.Planes)
		}
		return fmt.Errorf("%s is %s but the data are %s; it must be %s, for one gather or for each",
			file.Name(), h.Shape(), s.data.Header.Shape(), shape)
	}
	in.records = &records{file: file, size: in.samples * in.traces * in.Planes}
	return nil
}

func (in *SideInput) read(item *Item) error {
	if in.records == nil {
		return nil
	}
	values, err := in.records.at(item.Index)
	if err != nil {
		return err
	}
	var planes []*gather.Gather
	for plane := range slices.Chunk(values, in.samples*in.traces) {
		g := &gather.Gather{Samples: in.samples, Traces: in.traces, Data: plane}
		if in.quantity == Slope {
			// Methods size their searches and their padding by the steepest slope.
			if peak := g.Peak(); peak > float64(max(in.samples, 64)) {
				return fmt.Errorf("%s reaches %.3g, which is longer than a trace; give slopes in samples per trace", in.records.file.Name(), peak)
			}
			planes = append(planes, refineSlope(g, in.jump))
		} else {
			planes = append(planes, spread(g, in.jump))
		}
	}
	if item.inputs == nil {
		item.inputs = map[*SideInput][]*gather.Gather{}
	}
	item.inputs[in] = planes
	return nil
}

// refineSlope interpolates a slope to jump times as many traces, per new trace.
func refineSlope(coarse *gather.Gather, jump int) *gather.Gather {
	fine := spread(coarse, jump)
	for ix := range fine.Traces {
		left, right := coarse.Trace(ix/jump), coarse.Trace(min(ix/jump+1, coarse.Traces-1))
		share := float32(ix%jump) / float32(jump)
		for it := range left {
			fine.Trace(ix)[it] = (left[it] + share*(right[it]-left[it])) / float32(jump)
		}
	}
	return fine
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
	// Planes is how many arrays each gather has, along an axis 3 of their own.
	// It is 1 unless Setup changes it.
	Planes int

	quantity Quantity
	writer   *rsf.Writer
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

func (out *SideOutput) create(cmd *cli.Command, grid *rsf.Header) (err error) {
	if !out.Given() {
		return nil
	}
	header := grid.Clone()
	out.quantity.Describe(header)
	if out.Planes > 1 {
		axes := []rsf.Axis{grid.Axis(1), grid.Axis(2), {N: out.Planes, Step: 1, Label: "Component"}}
		header.SetAxes(append(axes, gatherAxes(grid)...)...)
	}
	out.writer, err = cmd.Create(out.Output, header)
	return err
}

// gatherAxes returns the axes that count gathers.
func gatherAxes(header *rsf.Header) []rsf.Axis {
	axes := header.Axes()
	return axes[min(2, len(axes)):]
}

func (out *SideOutput) write(item *Item) error {
	if out.writer == nil {
		return nil
	}
	planes := item.outputs[out]
	if item.skipped {
		planes = slices.Repeat([]*gather.Gather{gather.New(item.Data.Samples, item.Data.Traces)}, out.Planes)
	}
	if len(planes) != out.Planes || slices.Contains(planes, nil) {
		return fmt.Errorf("these settings give nothing to write to %s; leave that output out", out.Path)
	}
	for _, plane := range planes {
		if err := writeGather(out.writer, plane); err != nil {
			return fmt.Errorf("%s: %w", out.Path, err)
		}
	}
	return nil
}
