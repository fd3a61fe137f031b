package stream

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/task"
)

// pass runs work over a sequence of items on several workers, and delivers
// them in their order.
type pass struct {
	job     *Job
	env     task.Env
	count   int
	workers int
	place   func(item *Item) string
	work    Work
	// inBlocks says that the items are parts of a volume.
	inBlocks bool

	lock sync.Mutex
	done float64 // in items
}

// producer passes items to yield, in order, until either fails.
type producer func(yield func(*Item) error) error

// outcome is an item after its work, or what stopped the pass there.
type outcome struct {
	item  *Item
	err   error
	panic any
}

var errAbandoned = errors.New("the pass has already failed")

// run holds at most two items a worker. After an error it does not wait for
// work that is under way, since the process is about to end.
func (p *pass) run(produce producer, deliver func(*Item) error) error {
	workers := min(p.workers, p.count)
	queue := make(chan chan outcome, 2*workers-1)
	running := make(chan struct{}, workers)
	abandoned := make(chan struct{})
	defer close(abandoned)
	enqueue := func() (chan outcome, error) {
		slot := make(chan outcome, 1)
		select {
		case queue <- slot:
			return slot, nil
		case <-abandoned:
			return nil, errAbandoned
		}
	}
	start := func(item *Item) error {
		running <- struct{}{}
		slot, err := enqueue()
		if err == nil {
			go func() {
				defer func() { <-running }()
				slot <- guard(item, func() error { return p.process(item, blocks.CeilDiv(p.env.Workers(), workers)) })
			}()
		}
		return err
	}
	go func() {
		defer close(queue)
		if end := guard(nil, func() error { return produce(start) }); end.err != nil || end.panic != nil {
			if slot, err := enqueue(); err == nil {
				slot <- end
			}
		}
	}()
	for slot := range queue {
		next := <-slot
		if next.panic != nil {
			panic(next.panic)
		}
		if next.err != nil {
			return next.err
		}
		for _, warning := range next.item.warnings {
			p.env.Warnf("%s%s", p.place(next.item), warning)
		}
		if err := deliver(next.item); err != nil {
			return err
		}
	}
	return nil
}

// guard carries a panic from a worker to the goroutine that reports it.
func guard(item *Item, step func() error) (end outcome) {
	if os.Getenv("GOTRACEBACK") == "" {
		defer func() { end.panic = recover() }()
	}
	return outcome{item: item, err: step()}
}

func (p *pass) process(item *Item, threads int) error {
	item.Env = p.itemEnv(item, threads)
	defer item.Env.Progress(1, 1)
	job := p.job
	if job.Exact() && item.allCoincident() && !job.cmd.HasSideOutputs() {
		item.result, item.complete = gather.New(item.Data.Samples, len(item.To.At)), true
		item.putBack(item.result, item.asRecorded())
		return nil
	}
	if job.mask != nil && len(item.Mask.RecordedTraces()) < 2 || item.allOutside() {
		item.skipped = true
		return nil
	}
	if job.Exact() && item.To.At == nil && item.Mask.Complete() && !job.cmd.HasSideOutputs() {
		item.result, item.complete = item.asRecorded(), true
		return nil
	}
	recorded := item.asRecorded()
	if job.Exact() && item.original == nil && !p.inBlocks && item.window == nil {
		recorded = recorded.Clone() // in case the work writes to it; a block is too large for that care
	}
	result, err := p.work(item)
	switch {
	case (p.inBlocks || item.window != nil) && errors.Is(err, gather.ErrTooFewTraces):
		item.skipped = true
		return nil
	case err != nil:
		return fmt.Errorf("%s%w", p.place(item), err)
	case !result.Finite():
		return fmt.Errorf("%s%w", p.place(item), errNotFinite)
	case item.To.At != nil && result.Traces != len(item.To.At)*job.Planes:
		return fmt.Errorf("internal error: a result has %d traces for %d places", result.Traces, len(item.To.At))
	}
	if item.restoreBias(result); job.Exact() {
		item.putBack(result, recorded)
	}
	item.result = result
	return nil
}

// itemEnv makes an item's progress a share of the pass's, and names the item in
// its messages.
func (p *pass) itemEnv(item *Item, threads int) task.Env {
	env := task.Env{Threads: threads, Seed: p.env.Seed, OnReserve: p.env.OnReserve}
	reported := 0.0
	env.OnProgress = func(done float64) {
		p.lock.Lock()
		defer p.lock.Unlock()
		if done > reported {
			p.done, reported = p.done+(done-reported)/float64(1+item.siblings), done
			p.env.OnProgress(p.done / float64(p.count))
		}
	}
	env.OnWarning = func(line string) {
		p.lock.Lock()
		defer p.lock.Unlock()
		item.warnings = append(item.warnings, line)
	}
	if p.env.OnLog != nil {
		env.OnLog = func(line string) { p.env.OnLog(p.place(item) + line) }
	}
	return env
}
