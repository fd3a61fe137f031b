package stream

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/memo"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

// A checkpoint keeps each item's outcome in a file, named by a digest of all that decides it. A run that finds the file
// skips the work. So shards and jobs can share a folder, and changed data or settings are never resumed from.
type checkpoint struct {
	folder   string
	settings func() []any
}

// WithCheckpoint declares checkpoint=. Once the work is about to start, settings returns all that a result depends on
// besides its item, as values that hold no pointers. The result must be of one plane.
func (j *Job) WithCheckpoint(settings func() []any) *Job {
	j.checkpoint = &checkpoint{settings: settings}
	j.cmd.Text(&j.checkpoint.folder, "checkpoint", "folder that keeps each finished gather or block; the same command resumes from it, to the same result")
	j.cmd.Group(groupLarge, "checkpoint")
	return j
}

// remarks are the part of an outcome that is no array.
type remarks struct {
	Figures  map[string]float64 `json:"figures"`
	Warnings []string           `json:"warnings"`
}

// around returns the work with its outcomes saved. Only the wanted traces are, since the rest are dropped anyway.
func (c *checkpoint) around(j *Job, work Work) Work {
	if c == nil || c.folder == "" {
		return work
	}
	outputs := slices.DeleteFunc(slices.Clone(j.outputs), func(out *SideOutput) bool { return !out.Given() })
	settings := []any{j.Exact(), j.HasGeometry(), j.cmd.Env().Seed, c.settings()}
	for _, out := range outputs {
		settings = append(settings, slices.Index(j.outputs, out))
	}
	job := memo.Digest(nil, settings...)
	return func(item *Item) (*gather.Gather, error) {
		var result *gather.Gather
		saved, notes, err := memo.Part(c.folder, j.digest(item, job), func() (all *gather.Gather, notes []byte, err error) {
			known := len(item.warnings)
			if result, err = work(item); err != nil {
				return nil, nil, err
			}
			return pack(item, result, outputs, item.warnings[known:])
		})
		if err != nil || result != nil {
			return result, err
		}
		item.Env.Logf("taken from its checkpoint")
		return j.unpack(item, saved, notes, outputs)
	}
}

func (j *Job) digest(item *Item, job string) string {
	arrays := []*gather.Gather{item.Data}
	if item.Mask.PerSample() {
		arrays = append(arrays, item.Mask.Weights())
	}
	var planes []int
	for _, in := range j.inputs {
		arrays, planes = append(arrays, item.inputs[in]...), append(planes, len(item.inputs[in]))
	}
	return memo.Digest(arrays, job, planes, item.Mask.RecordedTraces(), item.Grid, item.Wanted, item.From, item.To, item.Spacing, item.Time.Origin, item.Time.Step, item.IsTimeWindow())
}

// wantedTraces lists those of a block's result. It is nil if all are wanted.
func (item *Item) wantedTraces() (traces []int) {
	wanted := blocks.Box(item.Wanted)
	if item.Wanted == nil || wanted.Grid().Traces() == item.Grid.Traces() {
		return nil
	}
	for trace := range wanted.Grid().Traces() {
		traces = append(traces, item.Grid.Trace(wanted.Node(trace)))
	}
	return traces
}

// pack stacks the planes of the side outputs, and then the result.
func pack(item *Item, result *gather.Gather, outputs []*SideOutput, warnings []string) (*gather.Gather, []byte, error) {
	var planes []*gather.Gather
	for _, out := range outputs {
		if len(item.outputs[out]) != out.Planes || slices.Contains(item.outputs[out], nil) {
			return nil, nil, out.nothingToWrite()
		}
		planes = append(planes, item.outputs[out]...)
	}
	planes = append(planes, result)
	if wanted := item.wantedTraces(); wanted != nil {
		for i, plane := range planes {
			planes[i] = spatial.Traces(plane, wanted)
		}
	}
	r := remarks{map[string]float64{}, warnings}
	for figure, value := range item.figures {
		r.Figures[figure.key] = value
	}
	notes, err := json.Marshal(r)
	return Stack(planes...), notes, err
}

// unpack is the inverse of pack.
func (j *Job) unpack(item *Item, saved *gather.Gather, notes []byte, outputs []*SideOutput) (*gather.Gather, error) {
	count := 1
	for _, out := range outputs {
		count += out.Planes
	}
	var r remarks
	planes, wanted := unstack(saved, count), item.wantedTraces()
	if json.Unmarshal(notes, &r) != nil || wanted != nil && planes[0].Traces != len(wanted) {
		return nil, errors.New("its checkpoint is of another kind; remove the folder of checkpoint=")
	}
	for i := 0; wanted != nil && i < count; i++ {
		whole := gather.New(saved.Samples, item.resultTraces())
		for rank, trace := range wanted {
			copy(whole.Trace(trace), planes[i].Trace(rank))
		}
		planes[i] = whole
	}
	for _, out := range outputs {
		out.Put(item, planes[:out.Planes]...)
		planes = planes[out.Planes:]
	}
	for _, figure := range j.figures {
		if value, found := r.Figures[figure.key]; found {
			figure.Put(item, value)
		}
	}
	item.warnings = append(item.warnings, r.Warnings...)
	return planes[0], nil
}
