package convert

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// inspection is what one reading of a whole file shows.
type inspection struct {
	reader *segy.Reader
	sample []segy.Header
	frame  survey.Frame
	fields []*field           // all of the header
	lines  []survey.Attribute // line numbers in the bytes of coordinates

	live, dead, empty, auxiliary, marked int
	// steps counts each pattern of change between neighbouring live traces.
	steps map[stepPattern]int
}

// field is a number in the headers, with its values among the live traces.
type field struct {
	survey.Attribute
	survey.Extent
	step     float64 // of the coarsest grid through them
	distinct map[float64]struct{}
	initial  float64
	changes  int
}

// mostDistinct bounds the values that a field remembers.
const mostDistinct = 1 << 16

// stepPattern has a bit for each field that rises, and for each that falls.
type stepPattern struct{ up, down [2]uint64 }

// inspectTraces describes traces that have headers.
func inspectTraces(out report, reader *segy.Reader, name string, options ImportOptions, env task.Env) error {
	in := &inspection{reader: reader, steps: map[stepPattern]int{}}
	if err := in.read(env); err != nil {
		return err
	}
	in.describeFile(out)
	in.describeSurvey(out, name, options)
	return nil
}

// headerFields divides the header into numbers as the sample suggests: mostly the standard's
// keys, but a 4-byte key may hold 2-byte numbers, and a 4-byte number may straddle two keys.
func headerFields(sample []segy.Header, little bool) (attributes []survey.Attribute) {
	width := func(first, size int) float64 {
		return survey.ByteAttribute(first, size, little).ExtentIn(sample).Width()
	}
	unassigned := segy.MustKey("tconst4").FirstByte() - 1
	for first := 0; first < segy.TraceHeaderBytes; {
		a, _ := survey.ParseAttribute(fmt.Sprint(first+1), little, nil)
		a.OpenEnded = false
		switch next := survey.ByteAttribute(first+2, 4, little); {
		case !a.Standard:
			a = survey.ByteAttribute(first, 2, little)
		case a.Size == 4 && !a.IsLength() && width(first, 4) > math.MaxUint16 && width(first, 2) > 0 && max(width(first, 2), width(first+2, 2)) < 1<<13 && !(little && width(first+2, 2) < 2):
			a = survey.ByteAttribute(first, 2, little)
		case a.Size == 4 && first >= unassigned && first%4 == 2 && width(first, 2) == 0 && next.ExtentIn(sample).Width() > 0 && next.ExtentIn(sample).Width() <= math.MaxUint16:
			attributes, a = append(attributes, survey.ByteAttribute(first, 2, little)), next
		}
		attributes, first = append(attributes, a), a.First+a.Size
	}
	return attributes
}

// read goes through every trace once.
func (in *inspection) read(env task.Env) (err error) {
	if in.sample, err = survey.SampleHeaders(in.reader); err != nil {
		return err
	}
	in.frame, _ = survey.FindFrame(in.sample, nil, nil)
	var fields []*field
	for _, pair := range survey.CoordinateKeys[survey.SourcePoint:] {
		if in.lines == nil {
			in.lines = survey.LineNumbersAt(pair, in.sample, in.reader)
		}
	}
	for _, a := range headerFields(in.sample, in.reader.Codec.Little) {
		if i := slices.IndexFunc(in.lines, a.Overlaps); i >= 0 {
			a = in.lines[i]
		}
		fields = append(fields, &field{Attribute: a, distinct: map[float64]struct{}{}})
	}
	var h segy.Header
	samples, previous := make([]float32, in.reader.Samples), make([]float64, len(fields))
	for trace := range in.reader.Traces {
		if _, _, err := survey.ReadTrace(in.reader, trace, &h, samples); err != nil {
			return err
		}
		if trace%1024 == 0 {
			env.Progress(int(trace), int(in.reader.Traces))
		}
		switch {
		case h.IsAuxiliary():
			in.auxiliary++
			continue
		case h.IsDead():
			in.dead++
			continue
		case !survey.IsUsable(samples):
			in.empty++
		case h[tfile.DefaultMarkKey] == tfile.FilledMark:
			in.marked++
		}
		var pattern stepPattern
		for i, f := range fields {
			value := f.Value(&h)
			if !f.Seen {
				f.initial = value
			} else if value == previous[i] {
				continue
			} else if f.changes++; value > previous[i] {
				pattern.up[i/64] |= 1 << (i % 64)
			} else {
				pattern.down[i/64] |= 1 << (i % 64)
			}
			if f.Add(value); len(f.distinct) < mostDistinct {
				f.distinct[value] = struct{}{}
			}
			if previous[i] = value; !f.IsLength() && f.step != 1 {
				f.step = lattice.Gcd(f.step, math.Abs(value-f.initial))
			}
		}
		if in.live++; len(in.steps) < mostDistinct {
			in.steps[pattern]++
		}
	}
	in.fields = fields
	return nil
}

// varying returns the field of a standard key, if it varies.
func (in *inspection) varying(key segy.Key) *field {
	if i := slices.IndexFunc(in.fields, func(f *field) bool { return f.Is(key) && f.Width() > 0 }); i >= 0 {
		return in.fields[i]
	}
	return nil
}

// sorting returns the candidates by which the file is sorted, slowest first.
func (in *inspection) sorting(candidates []*field) (by []*field) {
	const exceptions = 0.01 // share of steps that may go the other way
	has := func(bits [2]uint64, f *field) bool {
		i := slices.Index(in.fields, f)
		return bits[i/64]>>(i%64)&1 == 1
	}
	for {
		var best *field
		fewest := math.MaxInt
		for _, f := range candidates {
			up, down := 0, 0
			for pattern, count := range in.steps {
				if slices.ContainsFunc(by, func(f *field) bool { return has(pattern.up, f) || has(pattern.down, f) }) {
					continue
				} else if has(pattern.up, f) {
					up += count
				} else if has(pattern.down, f) {
					down += count
				}
			}
			together := by == nil && f.changes+1 == len(f.distinct) && 2*f.changes < in.live
			if up+down > 0 && up+down < fewest && (float64(min(up, down)) <= exceptions*float64(up+down) || together) {
				best, fewest = f, up+down
			}
		}
		if best == nil {
			return by
		}
		by = append(by, best)
	}
}
