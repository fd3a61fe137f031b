// Package stream runs a function over the gathers of a filter's input. It reads
// masks and side inputs, shares the gathers between workers, keeps their order,
// checks the results, and writes them with their side outputs.
//
// Axis 1 is time or depth, axis 2 the trace, and further axes count gathers.
// With dims= above 2, that many axes form a volume, which passes through the
// function in overlapping blocks.
package stream

import (
	"cmp"
	"os"
	"runtime/debug"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Headings in the manual. Parameters of everyday use, such as mask=, jump= and dims=, have none.
const (
	groupFilled  = "What is filled"
	groupOffGrid = "Traces that are not on a grid"
)

// MaxGatherSamples limits n1*n2, also after jump=: 1 GiB of float32.
const MaxGatherSamples = 1 << 28

const maxJump = 1024

// Item is one gather, or one block of a volume, as a method sees it.
type Item struct {
	// Index is the gather's or the volume's place in the file, from 0. A result
	// must not depend on it, since flows cut files up.
	Index int
	// Data is finite, and zero where it is missing. Leave it unchanged. A Fill job
	// takes any bias out of it, and adds that to the result, unless it HandlesBias.
	Data *gather.Gather
	Mask *gather.Mask
	// Grid is the shape of the traces, after the jumps. A gather has one axis.
	Grid gather.Grid
	// Wanted is, for each axis of Grid, the nodes whose result is used. The rest
	// is a halo of input, where any finite result will do.
	Wanted []gather.Span
	// With coord=, Data has only recorded traces, From says where they lie, and
	// To where the result's do, in the file's units. Grid is then the shape of
	// To, all wanted, or nil under at=. Spacing is the step of that grid, or under
	// at= the traces' typical spacing. Without coord=, all three are zero.
	From, To gather.Positions
	Spacing  gather.Position
	// Time and Space are axes 1 and 2, after jump=.
	Time, Space rsf.Axis
	Env         task.Env

	block      *block
	whole      bool     // the item is all of a gather or volume, and all of it is written
	targets    []target // if it is not
	outside    []int    // the traces that edges=n leaves empty
	coincident []coincidence
	original   *gather.Gather // Data before its biases were taken out, if it had any
	biases     *bias.Removed
	result     *gather.Gather
	complete   bool // nothing was missing
	skipped    bool // too few recorded traces
	inputs     map[*SideInput][]*gather.Gather
	outputs    map[*SideOutput][]*gather.Gather
	figures    map[*Figure]float64
	losses     *gather.Gather
	terms      []string
	warnings   []string
}

// Volume returns the data on their grid.
func (item *Item) Volume() gather.Volume { return gather.Volume{Gather: item.Data, Grid: item.Grid} }

func (item *Item) resultTraces() int {
	if item.To.At != nil {
		return len(item.To.At)
	}
	return item.Grid.Traces()
}

func (item *Item) removeBias() {
	original := item.Data
	if item.Data, item.biases = bias.Remove(original, item.Mask); item.biases != nil {
		item.original = original
	}
}

func (item *Item) restoreBias(result *gather.Gather) {
	if item.biases == nil {
		return
	}
	from, metric := item.From, gather.Position{}
	if item.To.At == nil {
		from = item.Grid.Positions()
	}
	for axis, step := range item.Spacing {
		metric[axis] = 1 / cmp.Or(step, 1)
	}
	item.biases.Restore(result, from, item.To, metric)
}

// asRecorded returns the data with any bias still in them.
func (item *Item) asRecorded() *gather.Gather { return cmp.Or(item.original, item.Data) }

// putBack copies the recorded samples into a result.
func (item *Item) putBack(result, recorded *gather.Gather) {
	if item.To.At == nil {
		item.Mask.Restore(result, recorded)
	}
	for _, c := range item.coincident {
		for it, v := range recorded.Trace(c.trace) {
			if item.Mask.Known(it, c.trace) {
				result.Trace(c.place)[it] = v
			}
		}
	}
}

// allCoincident reports whether a whole trace was recorded on every place of a list.
func (item *Item) allCoincident() bool {
	return item.To.At != nil && len(item.coincident) == len(item.To.At) &&
		!slices.ContainsFunc(item.coincident, func(c coincidence) bool { return !item.Mask.Whole(c.trace) })
}

// Work computes one item's result. Several calls may run at once.
type Work func(item *Item) (*gather.Gather, error)

// Job describes what a filter does with its gathers. Its constructors declare
// the parameters that it takes.
type Job struct {
	// Setup, if set, is called before any sample is read. It may check the input's
	// header, open further inputs, and change the result's labels and first two
	// axes. Both headers already allow for jump=; the second for shard= too.
	Setup func(in, out *rsf.Header) error
	// Regroup, if set, is called before Setup. It may give the input other axes with
	// as many samples, and so choose what a gather is.
	Regroup func(in *rsf.Header) error
	// Preview, if set (also by Setup), sees every gather of the file before the
	// first is worked on. The whole input is then held in memory.
	Preview func(items []*Item) error
	// Deprecated: Survey is the former name of Preview.
	Survey func(items []*Item) error
	// Alters, if set (also by Setup), says that the result of a Fill job is not
	// the input's wavefield, so that recorded samples are not put back.
	Alters bool
	// HandlesBias says that the work of a Fill job takes data with their bias in them.
	HandlesBias bool
	// Planes is how many arrays an item's result has, joined by Stack and written
	// along an axis of their own. It is 1, or for a Slope the number of spatial
	// axes, unless Setup changes it.
	Planes int
	// Footprint, if set, is the work's peak memory in multiples of an item's
	// samples. It decides how many items run at once, and which cannot.
	Footprint float64

	cmd         *cli.Command
	mask        *cli.Input // nil if every sample counts as recorded
	yields      Quantity
	fills       bool
	inPlace     bool
	dims        int
	jumps       [gather.MaxSpatialAxes]int
	edges       bool
	exact       bool
	dead        bool
	passes      int
	shard       string
	inputs      []*SideInput
	outputs     []*SideOutput
	figures     []*Figure
	losses      *Losses
	coordinates *coordinates
}

// Whole returns a job that takes every gather as complete, and reads them with
// Each or ReadAll.
func Whole(cmd *cli.Command) *Job {
	return &Job{Planes: 1, cmd: cmd, dims: 2, jumps: [...]int{1, 1, 1, 1}, edges: true, passes: 1}
}

// Plain returns a job for a filter that takes every gather as complete. It
// declares shard=.
func Plain(cmd *cli.Command) *Job {
	j := Whole(cmd)
	cmd.Text(&j.shard, "shard", "k/n does only the k-th of n runs of gathers, k from 1 to n").Auto("all gathers")
	cmd.Group(groupFilled)
	cmd.Group(groupOffGrid)
	cmd.Group("Large jobs", "shard")
	return j
}

// WithMask declares mask=, and makes the job find missing traces without it.
func (j *Job) WithMask() *Job {
	j.mask = j.cmd.Input("mask", "non-zero marks what was recorded: a value per trace or per sample, for one gather or for each")
	j.mask.Auto("a trace that is all zero or holds NaN is missing")
	return j
}

// Masked returns a job for a filter that allows for missing traces. It declares
// mask= and shard=. A gather with fewer than two recorded traces gives zeros
// and a warning; if there is no other, that is an error.
func Masked(cmd *cli.Command) *Job { return Plain(cmd).WithMask() }

// Fill returns a job for a filter that fills missing traces. It declares mask=,
// jump=, exact=, dead=, passes= and shard=. A gather with fewer than two recorded
// traces comes out as it is, with a warning; if there is no other, that is an error.
func Fill(cmd *cli.Command) *Job {
	j := Masked(cmd)
	j.fills, j.exact = true, true
	cmd.Int(&j.jumps[0], "jump", "put jump-1 new traces between neighbours, updating n2 and d2").Between(1, maxJump)
	cmd.Bool(&j.exact, "exact", "keep the recorded samples bit for bit; n writes the method's own estimate of them")
	cmd.Bool(&j.dead, "dead", "also fill the traces that are dead but not zero, which sfmask pattern=dead finds")
	cmd.Int(&j.passes, "passes", "2 fills the gathers, and then across them (axis 3), for a cube that lacks shots too").Between(1, 2)
	cmd.Group(groupFilled, "exact", "dead", "passes")
	return j
}

// Exact reports whether recorded samples are put back into the result. If they
// are not, a method may spend the work of estimating them too.
func (j *Job) Exact() bool { return j.fills && j.exact && !j.Alters }

// Each calls visit for every gather in turn, and writes nothing. Setup sees the
// header first.
func (j *Job) Each(visit func(item *Item) error) error {
	source, err := j.open()
	if err != nil {
		return err
	}
	return source.visit(visit)
}

// visit is each, with the items' warnings passed on.
func (s *source) visit(visit func(item *Item) error) error {
	return s.each(func(item *Item) error {
		for _, warning := range item.warnings {
			item.Env.Warnf("%s%s", s.place(item), warning)
		}
		return visit(item)
	})
}

// ReadAll returns every gather, and writes nothing. Setup sees the header first.
func (j *Job) ReadAll() ([]*Item, error) {
	source, err := j.open()
	if err != nil {
		return nil, err
	}
	if err := source.fitWhole(); err != nil {
		return nil, err
	}
	var items []*Item
	err = source.visit(func(item *Item) error {
		items = append(items, item)
		return nil
	})
	return items, err
}

// Run streams standard input through work to standard output. Call it from
// within the command's Run.
func (j *Job) Run(work Work) error {
	source, err := j.open()
	if err != nil {
		return err
	}
	sink, err := j.newSink(source)
	if err != nil {
		return err
	}
	if j.passes == 2 {
		err = j.runTwoPasses(source, sink, work)
	} else {
		err = j.runOnePass(source, sink, work)
	}
	if err != nil {
		return err
	}
	return sink.finish()
}

// Main is the command's Run for a filter that does nothing but Run(work).
func (j *Job) Main(work Work) { j.cmd.Run(func() error { return j.Run(work) }) }

func (j *Job) runOnePass(source *source, sink *sink, work Work) error {
	produce, err := j.producer(source)
	if err != nil {
		return err
	}
	if (source.inBlocks() || j.fills || j.inPlace) && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(source.gcPercent(source.workers(j.cmd.Env().Workers())))
	}
	only := pass{
		job: j, env: j.cmd.Env(), count: source.count(), workers: source.workers(j.cmd.Env().Workers()),
		place: source.place, work: work, inBlocks: source.inBlocks(),
	}
	return only.run(produce, sink.write)
}

// producer returns the shard's items: from the file as they are needed, or from
// memory once Preview has seen them.
func (j *Job) producer(source *source) (producer, error) {
	if j.Preview == nil {
		j.Preview = j.Survey
	}
	if j.Preview == nil {
		return source.each, nil
	}
	items, err := source.wholeFile()
	if err != nil {
		return nil, err
	}
	return func(yield func(*Item) error) error {
		for _, item := range items[source.wanted.Start*len(source.blocks):][:source.count()] {
			if err := yield(item); err != nil {
				return err
			}
		}
		return nil
	}, j.Preview(items)
}
