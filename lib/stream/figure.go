package stream

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// Figure is a number that judges each gather's result, higher being better. Its
// mean goes to standard error and into the header. A packed header leaves with
// the first gather, so KEY_gathers= says how many gathers its mean covers. A figure
// KEY_VARIANT is printed only if it differs from KEY by half a unit.
//
// A volume's value combines those of its blocks, each weighted by the energy
// that it had to predict; in dB, as a ratio of the summed energies. KEY_blocks=
// says how many blocks it covers, and a shard's KEY_energy= gives its weight.
type Figure struct {
	key, unit       string
	signal          *Figure // may be nil
	count           int
	sum             float64
	lowest, highest float64
	lowestAt        int

	// The volume under way.
	blocks           int
	energy, weighted float64
	// The last volume that had a value.
	lastBlocks int
	lastEnergy float64
}

// Figure declares a figure by its header key and its unit.
func (j *Job) Figure(key, unit string) *Figure {
	figure := &Figure{key: key, unit: unit}
	j.figures = append(j.figures, figure)
	return figure
}

// OfSignal weighs blocks by the energy of their signal alone, given the figure that has their SNR in dB.
func (f *Figure) OfSignal(snr *Figure) *Figure {
	f.signal = snr
	return f
}

// Put hands over an item's value. One that is not finite is left out.
func (f *Figure) Put(item *Item, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return
	}
	if item.figures == nil {
		item.figures = map[*Figure]float64{}
	}
	item.figures[f] = value
}

func (f *Figure) add(s *source, item *Item) {
	value, found := item.figures[f]
	if !item.whole {
		if found {
			energy := predictedEnergy(item, s.job.Exact())
			if snr, known := item.figures[f.signal]; known {
				energy /= 1 + math.Pow(10, -snr/10)
			}
			f.addBlock(value, energy)
		}
		if item.block != s.blocks[len(s.blocks)-1] || item.later > 0 {
			return
		}
		if value, found = f.ofBlocks(); found {
			f.lastBlocks, f.lastEnergy = f.blocks, f.energy
		}
		f.blocks, f.energy, f.weighted = 0, 0, 0
	}
	if !found {
		return
	}
	if f.count == 0 || value < f.lowest {
		f.lowest, f.lowestAt = value, item.Index
	}
	if f.count == 0 || value > f.highest {
		f.highest = value
	}
	f.count++
	f.sum += value
}

func (f *Figure) addBlock(value, energy float64) {
	if f.unit == "dB" {
		value = math.Pow(10, -value/10)
	}
	f.blocks, f.energy, f.weighted = f.blocks+1, f.energy+energy, f.weighted+energy*value
}

func (f *Figure) ofBlocks() (value float64, found bool) {
	if value = f.weighted / f.energy; f.unit == "dB" {
		value = -10 * math.Log10(value)
	}
	return value, f.energy > 0 && !math.IsInf(value, 0)
}

// predictedEnergy estimates the energy of the traces that a block adds to the
// output, from the mean of its recorded ones: a fill that fades has less.
func predictedEnergy(item *Item, exact bool) float64 {
	var traces float64
	for _, t := range item.targets {
		if !item.isOutside(t.From) && (!exact || !item.recordedAt(t.From)) {
			traces += t.Weight
		}
	}
	return traces * gather.Energy(item.Data.Data) / float64(len(item.Mask.RecordedTraces()))
}

// recordedAt reports whether a trace of the result is a recorded one.
func (item *Item) recordedAt(trace int) bool {
	if item.To.At == nil {
		return item.Mask.Whole(trace)
	}
	_, found := slices.BinarySearchFunc(item.coincident, trace, func(c places.Coincidence, place int) int { return c.Place - place })
	return found
}

func (f *Figure) mean() float64 { return hundredths(f.sum / float64(f.count)) }

func hundredths(value float64) float64 { return math.Round(100*value) / 100 }

// record sets the figure's keys, and blanks those that an earlier run left.
func (f *Figure) record(s *source, header *rsf.Header) {
	for _, suffix := range []string{"", "_gathers", "_blocks", "_energy"} {
		if header.Has(f.key + suffix) {
			header.SetText(f.key+suffix, "")
		}
	}
	if f.count == 0 {
		if value, found := f.ofBlocks(); found {
			header.SetFloat(f.key, hundredths(value))
			header.SetInt(f.key+"_blocks", f.blocks)
		}
		return
	}
	header.SetFloat(f.key, f.mean())
	switch {
	case s.wanted.Len() > 1:
		header.SetInt(f.key+"_gathers", f.count)
	case s.inBlocks():
		header.SetInt(f.key+"_blocks", f.lastBlocks)
	}
	if !s.keepsAll() {
		header.SetFloat(f.key+"_energy", f.lastEnergy)
	}
}

// repeats reports whether f is a variant of another figure, and says the same.
func (f *Figure) repeats(other *Figure) bool {
	const same = 0.5
	return strings.HasPrefix(f.key, other.key+"_") && math.Abs(f.mean()-other.mean()) < same
}

func (f *Figure) summary(noun string) string {
	line := strings.TrimSpace(fmt.Sprintf("%s=%.2f %s", f.key, f.mean(), f.unit))
	if f.count > 1 && f.lowest != f.highest {
		line += fmt.Sprintf(" (mean of %d %ss; lowest %.2f, in %s %d)", f.count, noun, f.lowest, noun, f.lowestAt)
	}
	return line
}
