package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// source reads a job's gathers with their masks and side inputs.
type source struct {
	job     *Job
	data    *rsf.Reader
	samples int
	traces  int // before jump=
	gathers int
	wanted  gather.Span // this shard's gathers
	grid    *rsf.Header // the shard's shape after jump=
	result  *rsf.Header
	masks   *maskFile
}

func (j *Job) open() (*source, error) {
	data, err := j.cmd.Stdin()
	if err != nil {
		return nil, err
	}
	if err := data.CheckReal(); err != nil {
		return nil, err
	}
	header := data.Header.Clone()
	s := &source{job: j, data: data, samples: header.Axis(1).N, traces: header.Axis(2).N, gathers: header.Count(3)}
	if err := s.densify(header); err != nil {
		return nil, err
	}
	if s.wanted, err = parseShard(j.shard, s.gathers); err != nil {
		return nil, err
	}
	s.grid = shardHeader(header, s.wanted)
	s.result = s.grid.Clone()
	s.result.SetType(rsf.Float)
	if j.mask != nil && j.mask.Given() {
		if s.masks, err = s.openMasks(); err != nil {
			return nil, err
		}
	}
	if j.Setup != nil {
		if err := j.Setup(header, s.result); err != nil {
			return nil, err
		}
	}
	for _, input := range j.inputs {
		if err := input.open(s); err != nil {
			return nil, err
		}
	}
	return s, j.checkPasses(header)
}

// densify makes room in the header for jump='s new traces.
func (s *source) densify(header *rsf.Header) error {
	jump, space := s.job.jump, header.Axis(2)
	if (float64(s.traces-1)*float64(jump)+1)*float64(s.samples) > MaxGatherSamples {
		return fmt.Errorf("a gather of %d x %.0f samples is past the limit of %d; window it, or split axis 2 into gathers",
			s.samples, float64(s.traces-1)*float64(jump)+1, MaxGatherSamples)
	}
	if jump > 1 {
		space.N, space.Step = (space.N-1)*jump+1, space.Step/float64(jump)
		header.SetAxis(2, space)
	}
	return nil
}

// place starts a message about a gather, if there are several.
func (s *source) place(item *Item) string {
	if s.gathers == 1 {
		return ""
	}
	return fmt.Sprintf("gather %d: ", item.Index)
}

func (s *source) each(yield func(*Item) error) error { return s.read(s.wanted, yield) }

// survey returns all gathers of the file, whatever the shard.
func (s *source) survey() ([]*Item, error) {
	var items []*Item
	err := s.read(gather.Span{End: s.gathers}, func(item *Item) error {
		items = append(items, item)
		return nil
	})
	return items, err
}

func (s *source) read(span gather.Span, yield func(*Item) error) error {
	size := s.samples * s.traces
	if err := s.data.Skip(span.Start * size); err != nil {
		return err
	}
	for index := span.Start; index < span.End; index++ {
		item, err := s.next(index)
		if err != nil {
			return err
		}
		if err := yield(item); err != nil {
			return err
		}
	}
	// Draining a pipe lets the command that feeds it end well.
	return s.data.Skip((s.gathers - span.End) * size)
}

func (s *source) next(index int) (*Item, error) {
	values, err := s.data.Floats(s.samples * s.traces)
	if err != nil {
		return nil, err
	}
	if s.data.Header.Type() == rsf.Int && s.job.mask != nil && !slices.ContainsFunc(values, func(v float32) bool { return v != 1 }) {
		return nil, errors.New("the input is ints that are all 1: most likely Madagascar's own sfmask, which ignores pattern=, " +
			"came first on PATH; put tracefill's folder before it")
	}
	item := &Item{
		Index: index, Data: &gather.Gather{Samples: s.samples, Traces: s.traces, Data: values},
		Time: s.grid.Axis(1), Space: s.grid.Axis(2), Env: s.job.cmd.Env(),
	}
	if err := s.findMask(item); err != nil {
		return nil, err
	}
	item.Mask.Apply(item.Data)
	if err := s.checkFinite(item); err != nil {
		return nil, err
	}
	if s.job.dead {
		dead := gather.FindDead(item.Data, item.Mask)
		item.Env.Logf("%sdead traces: %v", s.place(item), dead)
		item.Mask = item.Mask.Without(dead...)
		item.Mask.Apply(item.Data)
	}
	if s.job.jump > 1 {
		item.Data, item.Mask = spread(item.Data, s.job.jump), gather.MaskOf(spread(item.Mask.Weights(), s.job.jump))
	}
	for _, input := range s.job.inputs {
		if err := input.read(item); err != nil {
			return nil, err
		}
	}
	return item, nil
}

func (s *source) findMask(item *Item) (err error) {
	switch {
	case s.masks != nil:
		item.Mask, err = s.masks.of(item.Index)
	case s.job.mask != nil:
		item.Mask = gather.Detect(item.Data)
		for ix := range s.traces {
			trace := item.Data.Trace(ix)
			if !item.Mask.Recorded(ix) && slices.ContainsFunc(trace, func(v float32) bool { return v != 0 && v == v }) {
				item.warnings = append(item.warnings,
					fmt.Sprintf("trace %d holds NaN, so all of it counts as missing; a mask= per sample keeps the rest", ix))
			}
		}
	default:
		item.Mask = gather.FullMask(s.samples, s.traces)
	}
	return err
}

func (s *source) checkFinite(item *Item) error {
	at := firstNonFinite(item.Data.Data)
	if at < 0 {
		return nil
	}
	remedy := "correct it, or zero its trace with sfmask mask="
	if s.job.mask != nil {
		remedy = "correct it, or mark it as missing in mask="
	}
	return fmt.Errorf("%ssample %d of trace %d is %s; %s", s.place(item), at%s.samples, at/s.samples, spell(item.Data.Data[at]), remedy)
}

func firstNonFinite(values []float32) int {
	return slices.IndexFunc(values, func(v float32) bool { return v-v != 0 })
}

func spell(nonFinite float32) string {
	if math.IsInf(float64(nonFinite), 0) {
		return "Inf"
	}
	return "NaN"
}

// spread returns g with jump-1 traces of zeros between neighbours.
func spread(g *gather.Gather, jump int) *gather.Gather {
	out := gather.New(g.Samples, (g.Traces-1)*jump+1)
	for ix := range g.Traces {
		copy(out.Trace(ix*jump), g.Trace(ix))
	}
	return out
}
