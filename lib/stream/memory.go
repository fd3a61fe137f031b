package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

// Peak memory in multiples of an item's samples, with those that wait in the queue.
const (
	plainFootprint    = 4
	maskedFootprint   = 12
	blockFootprint    = 24
	prestackFootprint = 32
	volumeFootprint   = 36
	fillFootprint     = 38
)

// Other memory, in bytes.
const (
	neighbourBytes  = 1600 // for each trace of an item and each spatial axis
	positionBytes   = 150  // for each position of a list
	deadSearchBytes = 16   // for each sample of a block's recorded traces
)

// A fill's tables and panels take several times the memory of a small item, and then stop growing.
const workspaceFootprint, mostWorkspaceBytes = 6, 70e6

// Until the work has measured them, so many blocks of a list stand for all, and the data have this period in samples.
const probedBlocks, usualPeriod = 5, 9

// threadsPerBlock threads share a block, since one block each would take as many times the memory.
const threadsPerBlock = 4

// gcPercent lets the heap of a fill grow by a quarter between collections, not double.
// Its arrays are few and hold no pointers, so collections are cheap, unless the heap is
// so small that they come all the time.
func (s *source) gcPercent(workers int) int {
	const leastGrowth = 12e6 // bytes
	return int(min(max(25, 100*leastGrowth/(s.usualBytes*float64(workers))), 100))
}

func (s *source) footprint() float64 {
	switch j := s.job; {
	case j.Footprint > 0:
		return j.Footprint
	case j.mask == nil || j.yields == Wavefield && !j.fills:
		return plainFootprint
	case j.dims > 3 && j.fills:
		return prestackFootprint
	case j.dims > 2 && j.fills:
		return volumeFootprint
	case j.dims > 2:
		return blockFootprint
	case j.fills:
		return fillFootprint
	}
	return maskedFootprint
}

// checkMemory refuses, before the work, blocks that cannot fit. It finds how many items can be worked on at once.
func (s *source) checkMemory() (err error) {
	shape := s.layout.Largest()
	if s.list != nil {
		shape = gather.Grid{0}
		for _, b := range spatial.Spread(s.blocks, probedBlocks) {
			listed, err := s.listPart(s.wanted.Start, b)
			if err != nil {
				return err
			}
			shape[0] = max(shape[0], listed.Traces())
		}
	}
	samples := s.samples
	if s.cutsTime(shape.Traces()) {
		samples = blocks.Windows(samples, shape.Traces(), usualPeriod)[0].Extent.Len()
	}
	s.fitting, err = s.fit(samples, shape)
	s.usualBytes, _ = s.itemBytes(samples, shape)
	env := s.job.cmd.Env()
	env.Logf("the work needs about %.0f MB of memory", s.peakBytes(samples, shape, min(s.workers(env.Workers()), s.count()))/1e6)
	return err
}

// itemBytes returns the memory of an item's traces, and of the workspace that it takes beside them.
func (s *source) itemBytes(samples int, grid gather.Grid) (traces, workspace float64) {
	traces = 4 * float64(samples) * s.footprint() * float64(grid.Traces())
	if !s.job.fills && !s.job.inPlace {
		return traces, 0
	}
	traces += neighbourBytes * float64(s.job.dims-1) * float64(grid.Traces())
	return traces, min(workspaceFootprint*traces, mostWorkspaceBytes)
}

// peakBytes is the memory of the work on so many items at once.
func (s *source) peakBytes(samples int, grid gather.Grid, items int) float64 {
	traces, workspace := s.itemBytes(samples, grid)
	return s.sharedBytes() + float64(items)*(traces+workspace)
}

// sharedBytes is the memory that no item accounts for, such as that of all positions.
func (s *source) sharedBytes() float64 {
	if s.list == nil {
		return s.job.Held
	}
	return s.job.Held + positionBytes*float64(s.list.Positions())
}

// fit returns how many items of a shape can be worked on at once.
func (s *source) fit(samples int, grid gather.Grid) (items int, err error) {
	what := fmt.Sprintf("a gather of %d x %s samples", samples, blocks.Shape(grid))
	remedy := "window it, or split axis 2 into gathers"
	if !s.gatherWise() {
		what, remedy = fmt.Sprintf("a block of %d x %s samples", samples, blocks.Shape(grid)), "window the time axis"
	}
	if blocks.Refines(s.job.jumps[:]) {
		remedy = "use a smaller jump, " + remedy
	}
	if float64(samples)*float64(grid.Traces()) > MaxGatherSamples {
		return 0, fmt.Errorf("%s is past the limit of %d; %s", what, MaxGatherSamples, remedy)
	}
	if items, err = s.job.cmd.Fits(s.peakBytes(samples, grid, 1), what); err != nil {
		return 0, fmt.Errorf("%w; %s", err, remedy)
	}
	return items, nil
}

// fitWhole refuses a file that cannot be held in memory, as Preview and ReadAll do.
func (s *source) fitWhole() error {
	if _, err := s.job.cmd.Fits(4*float64(s.samples)*float64(s.layout.Fine.Traces())*float64(s.volumes), "the whole input"); err != nil {
		return fmt.Errorf("%w; use a window of its gathers", err)
	}
	return nil
}

// workers returns how many items are worked on at once.
func (s *source) workers(threads int) int {
	if s.inBlocks() {
		threads = blocks.CeilDiv(threads, threadsPerBlock)
	}
	return min(threads, s.fitting)
}
