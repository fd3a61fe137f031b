package stream

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// listedGathers is how many gathers a warning names.
const listedGathers = 8

var errNotFinite = errors.New("the result is not finite, so it was not written; rescale data near the limits of float32, or lower a learning rate")

// sink writes finished items, in order.
type sink struct {
	job     *Job
	source  *source
	main    *rsf.Writer
	written int
	skipped int
	listed  []string // the first gathers that were skipped
}

func (j *Job) newSink(source *source) (*sink, error) {
	j.yields.Describe(source.result)
	main, err := j.cmd.Stdout(source.result)
	if err != nil {
		return nil, err
	}
	for _, output := range j.outputs {
		if err := output.create(j.cmd, source.grid); err != nil {
			return nil, err
		}
	}
	return &sink{job: j, source: source, main: main}, nil
}

func (s *sink) write(item *Item) error {
	s.written++
	if item.skipped {
		if err := s.skip(item); err != nil {
			return err
		}
	}
	for _, figure := range s.job.figures {
		figure.add(item)
		if s.written == 1 || s.written == s.source.wanted.Len() {
			figure.record(s.main.Header)
		}
	}
	for _, output := range s.job.outputs {
		if err := output.write(item); err != nil {
			return err
		}
	}
	if s.job.losses != nil {
		s.job.losses.add(item.losses, item.terms)
	}
	if err := writeGather(s.main, item.result); err != nil {
		return err
	}
	return s.main.Flush() // the next filter in a pipe can start on this gather
}

// skip gives a result to a gather that had too few traces to work from.
func (s *sink) skip(item *Item) error {
	if s.skipped++; s.skipped == s.source.gathers {
		return tooFewTraces(s.source.gathers)
	}
	if len(s.listed) < listedGathers {
		s.listed = append(s.listed, strconv.Itoa(item.Index))
	}
	if item.result = item.Data; !s.job.fills || s.job.Alters {
		item.result = gather.New(s.main.Header.Axis(1).N, s.main.Header.Axis(2).N)
	}
	return nil
}

func tooFewTraces(gathers int) error {
	where := "the gather has"
	if gathers > 1 {
		where = "every gather has"
	}
	return fmt.Errorf("%s %w (a trace of zeros counts as missing); check the data, mask= and that time is axis 1", where, gather.ErrTooFewTraces)
}

func (s *sink) finish() error {
	if s.skipped > 0 {
		list := strings.Join(s.listed, ", ")
		if s.skipped > len(s.listed) {
			list += ", ..."
		}
		s.job.cmd.Env().Warnf("%d of %d gathers (%s) have fewer than two recorded traces and stay empty", s.skipped, s.written, list)
	}
	for _, figure := range s.job.figures {
		if figure.count > 0 {
			s.job.cmd.Notef("%s", figure.summary())
		}
	}
	if s.job.losses == nil {
		return nil
	}
	return s.job.losses.write(gatherAxes(s.source.grid))
}

func writeGather(w *rsf.Writer, g *gather.Gather) error {
	if samples, traces := w.Header.Axis(1).N, w.Header.Axis(2).N; g.Samples != samples || g.Traces != traces {
		return fmt.Errorf("internal error: a result is %d x %d, not %d x %d", g.Samples, g.Traces, samples, traces)
	}
	if !g.Finite() {
		return errNotFinite
	}
	return w.WriteFloats(g.Data)
}
