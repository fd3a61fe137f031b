package stream

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/rsf"
)

// filledKey tells later programs, such as the export, that missing traces may now hold samples.
const filledKey = "filled"

// listedGathers is how many gathers a warning names.
const listedGathers = 8

var errNotFinite = errors.New("the result is not finite, so it was not written; rescale data near the limits of float32, or lower a learning rate")

// sink writes finished items, in order.
type sink struct {
	job      *Job
	source   *source
	main     *assembly
	started  bool // samples have been written
	written  int  // items
	finished int  // gathers or blocks
	complete int
	skipped  int
	empty    int      // those skipped items that a user would expect filled
	listed   []string // the first gathers that were skipped
}

func (j *Job) newSink(source *source) (*sink, error) {
	j.yields.Describe(source.result)
	if j.fills {
		source.result.SetText(filledKey, "y")
	}
	insertPlanes(source.result, len(source.axes), j.Planes)
	main, err := j.cmd.Stdout(source.result)
	if err != nil {
		return nil, err
	}
	for _, output := range j.outputs {
		if err := output.create(source); err != nil {
			return nil, err
		}
	}
	return &sink{job: j, source: source, main: &assembly{writer: main, source: source}}, nil
}

func (s *sink) write(item *Item) error {
	if s.written++; item.complete {
		s.complete++
	}
	if item.later == 0 {
		s.finished++
	}
	if item.skipped {
		if err := s.skip(item); err != nil {
			return err
		}
	}
	for _, figure := range s.job.figures {
		figure.add(s.source, item)
		// A packed header leaves with the first samples.
		if !s.started || s.finished == s.source.count() {
			figure.record(s.source, s.main.writer.Header)
		}
	}
	s.started = s.started || item.whole || item.later == 0 && item.block.Finished > 0
	for _, output := range s.job.outputs {
		if err := output.write(item); err != nil {
			return err
		}
	}
	if s.job.losses != nil {
		s.job.losses.add(item.losses, item.terms)
	}
	if err := s.main.write(item, unstack(item.result, s.job.Planes)); err != nil {
		return err
	}
	return s.main.writer.Flush() // the next filter in a pipe can start on this gather
}

// skip gives a result to an item that had too few traces to work from.
func (s *sink) skip(item *Item) error {
	source := s.source
	samples, traces := s.main.shapeOf(item, s.job.Planes)
	if item.result = gather.New(samples, traces*s.job.Planes); s.job.fills && !s.job.Alters || s.job.inPlace {
		item.putBack(item.result, item.Data)
	}
	if s.skipped++; s.skipped == s.written && s.finished == source.volumes*source.total {
		return source.tooFewTraces()
	}
	if item.allOutside() {
		return nil // meant to stay empty
	}
	if s.empty++; item.later == 0 && len(s.listed) < listedGathers {
		s.listed = append(s.listed, strconv.Itoa(item.Index))
	}
	return nil
}

func (s *sink) finish() error {
	env := s.job.cmd.Env()
	switch {
	case s.complete == s.written && s.source.wanted.Len() == 1:
		env.Warnf("no trace is missing, so the output is the input; use jump= for new traces, or mask= or dead=y for bad ones")
	case s.empty > 0 && (s.source.inBlocks() || s.written > s.finished):
		env.Warnf("%d of %d blocks have too few recorded traces and stay empty, in the side outputs too", s.empty, s.written)
	case s.empty > 0:
		list := strings.Join(s.listed, ", ")
		if s.empty > len(s.listed) {
			list += ", ..."
		}
		env.Warnf("%d of %d %ss (%s) have fewer than two recorded traces and stay empty", s.empty, s.written, s.source.noun(), list)
	}
	for _, figure := range s.job.figures {
		if figure.count > 0 && !slices.ContainsFunc(s.job.figures, figure.repeats) {
			s.job.cmd.Notef("%s", figure.summary(s.source.noun()))
		}
	}
	if s.job.losses == nil {
		return nil
	}
	if s.source.inBlocks() {
		return s.job.losses.write([]rsf.Axis{{N: len(s.job.losses.curves), Step: 1, Label: "Block"}})
	}
	return s.job.losses.write(blocks.LaterAxes(s.source.grid, len(s.source.axes)))
}
