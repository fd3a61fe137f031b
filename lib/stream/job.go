// Package stream runs a function over the gathers of a filter's input. It reads
// masks and side inputs, shares the gathers between workers, keeps their order,
// checks the results, and writes them with their side outputs.
//
// Axis 1 is time or depth, axis 2 the trace, and further axes count gathers.
// With dims= above 2, that many axes form a volume, which passes through the
// function in overlapping blocks.
package stream

import (
	"os"
	"runtime/debug"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/tracelist"
	"github.com/tracefill/tracefill/rsf"
)

// Headings in the manual. Parameters of everyday use, such as mask=, jump= and dims=, have none.
const (
	groupFilled  = "What is filled"
	groupOffGrid = "Traces that are not on a grid"
	groupLarge   = "Large jobs"
)

// MaxGatherSamples limits n1*n2, also after jump=: 1 GiB of float32.
const MaxGatherSamples = 1 << 28

const maxJump = 1024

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
	// Sample, if set before Run, is called before the first item is worked on. It is told how many gathers or blocks the whole file
	// has, whatever the shard. It may load any few of them, by a share of the way through the file, from 0 up to 1. Input from a pipe
	// is then kept in a scratch file.
	Sample func(count int, load func(share float64) (*Item, error)) error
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
	// Held is the memory, in bytes, that the filter needs beside the work on its items.
	Held float64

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
	shardAxis   int // 0 is the usual one
	timeWindows bool
	checkpoint  *checkpoint
	inputs      []*SideInput
	outputs     []*SideOutput
	figures     []*Figure
	losses      *Losses
	coordinates *tracelist.Params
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
	cmd.Group(groupLarge, "shard")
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

// WithTimeWindows lets the job cut a gather or a block that is long into windows of time, which overlap. Each is an
// item, and their results are blended. It does not go with Preview.
func (j *Job) WithTimeWindows() *Job {
	j.timeWindows = true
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
	if (source.inBlocks() || j.fills || j.inPlace) && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(source.gcPercent(source.workers(j.cmd.Env().Workers())))
	}
	if j.Sample != nil {
		if err := j.Sample(source.volumes*source.total, source.sampler()); err != nil {
			return err
		}
	}
	if work = j.checkpoint.around(j, work); j.passes == 2 {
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
