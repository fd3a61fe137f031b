package trained

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

// Record is a gather to learn from. Only its recorded samples are used.
type Record struct {
	Data *gather.Gather
	Mask *gather.Mask
}

const (
	// Gathers are cut into panels, which are the unit of the validation split.
	panelSamples, panelTraces = 512, 128
	wantedPanels              = 8
	leastPatches              = 8
	leastTraces               = 4 // recorded, in a panel
)

// maskedPanel is a panel with some of its recorded traces hidden.
type maskedPanel struct {
	*input
	scored *gather.Mask // where the truth is known
	// weight multiplies the squared error, once that is in the data's unit.
	weight float64
}

// example is a patch of a masked panel.
type example struct {
	maskedPanel *maskedPanel
	tile        gather.Tile
}

// split covers n indices with equal spans that do not overlap, and leaves any
// remainder at the two ends.
func split(n, size int) []gather.Span {
	var spans []gather.Span
	for start := n % size / 2; start+size <= n; start += size {
		spans = append(spans, gather.Span{Start: start, End: start + size})
	}
	return spans
}

// cutPanels returns the parts of the records that hold signal. It
// cuts a few gathers finer than many, so that some can be held out.
func cutPanels(records []Record, o Options) ([]Record, error) {
	var panels []Record
	patches := 0
	for _, record := range records {
		samples, traces := record.Data.Samples, record.Data.Traces
		down := min(max((samples+panelSamples-1)/panelSamples, (wantedPanels+len(records)-1)/len(records)), samples/o.PatchSamples)
		across := min((traces+panelTraces-1)/panelTraces, traces/o.PatchTraces)
		for _, traceSpan := range split(traces, traces/across) {
			for _, sampleSpan := range split(samples, samples/down) {
				tile := gather.Tile{Samples: sampleSpan, Traces: traceSpan}
				panel := Record{record.Data.Window(tile), record.Mask.Window(tile)}
				panel.Mask.Apply(panel.Data)
				if len(panel.Mask.RecordedTraces()) >= leastTraces && panel.Data.Peak() > 0 {
					panels = append(panels, panel)
					patches += (sampleSpan.Len() / o.PatchSamples) * (traceSpan.Len() / o.PatchTraces)
				}
			}
		}
	}
	if len(panels) < 2 || patches < leastPatches {
		return nil, fmt.Errorf("too little training data: %d patches of %d samples x %d traces with signal, in %d gathers; "+
			"give at least %d in two gathers or more, or lower the patch size", patches, o.PatchSamples, o.PatchTraces, len(records), leastPatches)
	}
	return panels, nil
}

// prepare returns the examples to train on and those held out.
func (r preprocessing) prepare(records []Record, o Options, env task.Env) (kept, held []example, err error) {
	var patterns []pattern
	for _, name := range o.Patterns {
		p, err := parsePattern(name)
		if err != nil {
			return nil, nil, err
		}
		patterns = append(patterns, p)
	}
	panels, err := cutPanels(records, o)
	if err != nil {
		return nil, nil, err
	}
	panels, turns := r.subsample(panels, o, env)
	_, heldPanels := train.Split(len(panels), o.Validation, env)
	var (
		masked = make([]*maskedPanel, len(panels)*turns)
		faults = make([]error, len(masked))
		done   atomic.Int64
	)
	parallel.For(env.Workers(), len(masked), func(worker, i int) {
		panel, turn := i/turns, i%turns
		// A validation needs each pattern once only.
		if turn < len(patterns) || !slices.Contains(heldPanels, panel) {
			mask := patterns[i%len(patterns)].hide(panels[panel].Mask, panel+turn/len(patterns), env.Rand(uint64(i)))
			masked[i], faults[i] = r.newMaskedPanel(panels[panel], mask, task.Env{Threads: 1, Seed: env.Seed})
		}
		if finished := done.Add(1); worker == 0 {
			env.Progress(int(finished), len(masked))
		}
	})
	for i, l := range masked {
		switch {
		case faults[i] != nil:
			return nil, nil, faults[i]
		case l == nil:
		case slices.Contains(heldPanels, i/turns):
			held = append(held, l.examples(o)...)
		default:
			kept = append(kept, l.examples(o)...)
		}
	}
	if len(kept) == 0 || len(held) == 0 {
		return nil, nil, errors.New("too little training data: the gathers are silent nearly everywhere; give more of them")
	}
	return kept, held, nil
}

// sampling returns the share of so many samples to use, which may exceed 1, and how many masks
// each gets. Few data get many, to make the most of them. Of very many data a part
// is used, which bounds the memory and the time that the starts take.
func (r preprocessing) sampling(samples float64, o Options) (share float64, turns int) {
	const (
		wantedSamples, samplesPerMinute = 6e6, 1e6 // in all masked panels
		mostRounds                      = 4        // through the patterns
		mostExcess                      = 4        // times the wanted samples
	)
	if !r.mirror {
		return 1, len(o.Patterns)
	}
	wanted := wantedSamples
	if o.Minutes > 0 {
		wanted = min(wanted, o.Minutes*samplesPerMinute)
	}
	return mostExcess * wanted / samples, min(max(int(wanted/samples), 1), mostRounds*len(o.Patterns))
}

// subsample returns the panels that sampling asks for, drawn at random, and how many masks each gets.
func (r preprocessing) subsample(panels []Record, o Options, env task.Env) (used []Record, turns int) {
	const choiceStream = 1 << 40
	samples := 0.0
	for _, panel := range panels {
		samples += float64(len(panel.Data.Data))
	}
	share, turns := r.sampling(samples, o)
	if most := max(int(share*float64(len(panels))), wantedPanels); most < len(panels) {
		env.Logf("training on a random %d of the input's %d panels", most, len(panels))
		env.Rand(choiceStream).Shuffle(len(panels), func(i, j int) { panels[i], panels[j] = panels[j], panels[i] })
		return slices.Clone(panels[:most]), turns
	}
	return panels, turns
}

// newMaskedPanel returns nil if the mask leaves only silence.
func (r preprocessing) newMaskedPanel(panel Record, mask *gather.Mask, env task.Env) (*maskedPanel, error) {
	if !slices.ContainsFunc(mask.RecordedTraces(), func(ix int) bool { return gather.Energy(panel.Data.Trace(ix)) > 0 }) {
		return nil, nil
	}
	s, err := r.newInput(panel.Data, mask, env)
	if err != nil {
		return nil, err
	}
	l := &maskedPanel{input: s, scored: panel.Mask}
	if r.scaling == ScaleLocal {
		l.balance()
	}
	return l, nil
}

// balance sets the weight so that the start's loss is 1. Easy and hard panels
// then count alike, as they do in a mean of decibels, short of the very easy.
func (l *maskedPanel) balance() {
	const veryEasy = 0.03 // an error energy, relative to the truth's
	var misfit, energy float64
	for i, truth := range l.data.Data {
		if l.scored.Known(i%l.data.Samples, i/l.data.Samples) {
			miss := float64(l.start.Data[i]) - float64(truth)
			misfit += miss * miss / float64(l.gain.Data[i])
			energy += float64(truth) * float64(truth) / float64(l.gain.Data[i])
		}
	}
	l.weight = float64(l.scored.Count()) / math.Max(misfit, veryEasy*energy)
}

// norm returns the 2-norm of a tile of the truth.
func (l *maskedPanel) norm(tile gather.Tile) float64 {
	var energy float64
	for ix := tile.Traces.Start; ix < tile.Traces.End; ix++ {
		energy += gather.Energy(l.data.Trace(ix)[tile.Samples.Start:tile.Samples.End])
	}
	return math.Sqrt(energy)
}

// examples returns the panel's patches that do not overlap and are not silent.
func (l *maskedPanel) examples(o Options) []example {
	var list []example
	for _, traces := range split(l.data.Traces, o.PatchTraces) {
		for _, samples := range split(l.data.Samples, o.PatchSamples) {
			tile := gather.Tile{Samples: samples, Traces: traces}
			if _, peak := l.level(tile, ScalePeak); peak > 0 {
				list = append(list, example{l, tile})
			}
		}
	}
	return list
}
