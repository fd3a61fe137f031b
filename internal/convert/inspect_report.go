package convert

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

func (in *inspection) describeFile(out report) {
	r := in.reader
	sampling := "with no sample interval"
	if r.Micros > 0 && r.Micros < 1 {
		sampling = fmt.Sprintf("every %.6g ns", r.Micros*1000)
	} else if r.Micros > 0 {
		sampling = fmt.Sprintf("every %g ms", r.Micros/1000)
	}
	var starts survey.Extent
	for i := range in.Sample {
		starts.Add(r.Start(&in.Sample[i]))
	}
	if sampling += fmt.Sprintf(", from %g", starts.Low); starts.Width() > 0 {
		sampling += fmt.Sprintf(" to %g", starts.High)
	}
	out.line("Traces", "%d, of %d %s samples, %s s", r.Traces, r.Samples, r.Codec.Type, sampling)
	for _, warning := range r.Warnings {
		out.line("Note", "%s", warning)
	}
	if in.auxiliary > 0 {
		out.line("Note", "%d traces are auxiliary, and take no part in a fill", in.auxiliary)
	}
	if in.marked > 0 {
		out.line("Note", "%d traces are marked as filled", in.marked)
	}
	var constants []string
	var table bytes.Buffer
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "bytes\tkey\tfrom\tto\tstep\tvalues")
	for _, f := range in.Fields {
		if f.Width() == 0 {
			if f.Low != 0 {
				constants = append(constants, fmt.Sprintf("%s=%.12g", f.Name, f.Low))
			}
			continue
		}
		name, step, count := "", "", fmt.Sprint(f.Distinct)
		if f.Standard {
			name = f.Name
		}
		if !f.IsLength() {
			step = fmt.Sprintf("%.0f", f.Step)
		}
		if f.Distinct == survey.MostDistinct {
			count = "over " + count
		}
		fmt.Fprintf(columns, "%d-%d\t%s\t%.12g\t%.12g\t%s\t%s\n", f.First+1, f.First+f.Size, name, f.Low, f.High, step, count)
	}
	_ = columns.Flush() // a Buffer cannot fail
	rows := strings.Split(strings.TrimSpace(table.String()), "\n")
	if len(rows) == 1 {
		rows[0] = "none varies"
	}
	out.line("Keys", "%s", strings.Join(rows, "\n\t"))
	label := "Constant"
	for some := range slices.Chunk(constants, 8) {
		out.line(label, "%s", strings.Join(some, " "))
		label = ""
	}
}

func (in *inspection) describeSurvey(out report, name string, options ImportOptions) {
	dead := shareOf(in.dead+in.empty, in.live+in.dead)
	if in.live-in.empty < 2 {
		out.line("Dead", "%s", dead)
		out.line("Pipe", "none: a fill needs at least two live traces")
		return
	}
	frame, p := survey.FindFrame(in.Sample, nil, nil), in.propose()
	candidates := slices.Concat(in.Gather, in.Order, in.SetKeys, in.Varying("iline xline fldr ep cdp offset tracf cdpt sx gx"))
	if p.grid != nil && len(p.grid.Place) == 1 && p.grid.Place[0].Standard {
		candidates = slices.Concat(in.Varying(p.grid.Place[0].Name), candidates)
		if !in.Prestack || in.Volume || len(p.grid.Gather) > 0 && !p.grid.Gather[0].Is(survey.CdpKey) {
			candidates = slices.Concat(in.Gather, candidates)
		}
	}
	out.line("Sorting", "%s", cmp.Or(strings.Join(namesOf(in.Sorting(candidates)), ", then "), "by no key"))
	out.line("Geometry", "%s", in.geometry(&frame, p.grid))
	in.describeSets(out)
	in.describePlaces(out, p)
	nulls := ""
	if in.nulls > 0 {
		nulls = fmt.Sprintf(", or constant as a null value is (%d)", in.nulls)
	}
	out.line("Dead", "%s traces: %d flagged, and %d all zero or NaN%s", dead, in.dead, in.empty, nulls)
	if in.Varying("trwf") != nil {
		out.line("Note", "the weighting factor (trwf) varies; the pipe applies it if it fits the amplitudes, and takes it out again")
	}
	if in.Varying("delrt") != nil {
		out.line("Note", "the delay (delrt) varies; the pipe aligns the traces, and gives each its delay back")
	}
	extension := ".sgy"
	if in.reader.SU {
		extension = ".su"
	}
	pipe := func(label string, p proposal) {
		// An earlier import's data may still need its trace headers.
		out.line(label, "< %s sfimport%s%s tfile=%s | sftracefill%s | sfexport tfile=%[4]s%[6]s > %s",
			shellWord(name), options.overrides(), p.importing, unusedName(name, "h", ".rsf"), p.filling, p.exporting, unusedName(name, "filled", extension))
	}
	if regular, found := in.regularise(&frame, unusedName(name, "c", ".rsf")); found {
		out.line("Option", "an even grid, %s: %s", map[bool]string{true: "whose traces replace the recorded ones", false: "which keeps the recorded traces"}[regular.scattered], in.output(regular))
		pipe("Regular", regular)
	}
	switch {
	case p.refines:
		out.line("Result", "no trace is missing, so the pipe puts new ones between them, and numbers all anew: %s", in.output(p))
	case in.Gaps+in.dead+in.empty == 0 && p.grid == nil:
		out.line("Result", "no trace is missing, and there are no lines to refine, so the pipe changes nothing: %s", in.output(p))
	default:
		out.line("Result", "every recorded trace as it is, and one for each that is missing: %s", in.output(p))
	}
	pipe("Pipe", p)
}

// output says what a pipe writes, and how long that takes.
func (in *inspection) output(p proposal) string {
	about := ""
	if p.scattered && p.grid == nil {
		about = "about "
	}
	size := float64(len(in.reader.Preamble)) + float64(p.traces)*float64(in.reader.TraceBytes(in.reader.Samples))
	cores := runtime.GOMAXPROCS(0)
	return fmt.Sprintf("%s%d traces, %s, in roughly %s on %d cores", about, p.traces, survey.SizeText(size), timeText(p.seconds(in.reader.Samples, cores)), cores)
}

func timeText(seconds float64) string {
	value, unit := max(1, seconds), "s"
	if seconds >= 2*3600 {
		value, unit = seconds/3600, "h"
	} else if seconds >= 100 {
		value, unit = seconds/60, "min"
	}
	return fmt.Sprintf("%.0f %s", lattice.Shortest(value, value/4), unit)
}

func (in *inspection) geometry(frame *survey.Frame, grid *trial) string {
	gathers, by := in.Gathers, strings.Join(namesOf(in.Gather), ",")
	if grid != nil && !in.Volume && len(grid.Gather) > 0 {
		gathers, by = len(grid.Gathers)-in.AbsentShots, survey.JoinNames(grid.Gather)
	}
	direction := fmt.Sprintf(", with lines %g degrees anticlockwise of the map's x", frame.Angle)
	switch {
	case in.Volume && in.Order != nil:
		return in.numberedVolume(frame)
	case in.Volume && in.Moving == survey.Midpoint:
		return "post-stack volume without line numbers" + direction
	case in.Volume && in.Moving == survey.SourcePoint:
		return fmt.Sprintf("an area of shots into receivers at %d places", gathers) + direction
	case in.Prestack && in.IsAreal() && gathers == 1:
		return "one shot into an area of receivers" + direction
	case in.Prestack && in.IsAreal():
		return "prestack 3-D survey" + direction + fmt.Sprintf(", in %d gathers by %s", gathers, by)
	case in.Unordered:
		return "no key or line places the traces, so they stay in the file's order"
	case by != "" && in.Prestack:
		return fmt.Sprintf("prestack 2-D line, in %d gathers by %s", gathers, by)
	case by != "":
		return fmt.Sprintf("%d records by %s, without offsets", gathers, by)
	case in.Prestack:
		return "one prestack gather"
	case len(in.Order) == 1 && in.Order[0].Is(segy.Channel) && in.Moving == survey.NoPoint:
		return "one record, without offsets"
	}
	return "post-stack line or profile"
}

func (in *inspection) numberedVolume(frame *survey.Frame) string {
	inline, crossline, kind := in.Gather[0], in.Order[0], "post-stack volume"
	if in.Prestack {
		kind = "prestack volume, binned"
	}
	text := fmt.Sprintf("%s, with inlines in %s and crosslines in %s", kind, inline.Where(), crossline.Where())
	length := func(value float64) string {
		if frame.IsAngular() {
			return fmt.Sprintf("%.4g m", value)
		}
		return strings.TrimSpace(fmt.Sprintf("%.4g %s", value, in.reader.LengthUnit()))
	}
	isCoordinate := survey.ByteAttribute(inline.First, inline.Size, false).IsCoordinate()
	if bins := survey.FitBinsOf(in.Sample, &in.Frame, inline.Attribute, crossline.Attribute); bins != nil && !isCoordinate {
		text += fmt.Sprintf("\n\tinlines %s apart and crosslines %s; crossline numbers grow towards %.4g degrees anticlockwise of the map's x",
			length(cmplx.Abs(bins.PerInline)*inline.Step), length(cmplx.Abs(bins.PerCrossline)*crossline.Step),
			cmp.Or(math.Round(100*cmplx.Phase(bins.PerCrossline)*180/math.Pi)/100, 0))
	}
	return text
}

func (in *inspection) describeSets(out report) {
	const listed = 12
	if in.Sets > 1 {
		var sets []string
		var h segy.Header
		for set := 0; set < min(listed, in.Sets) && in.SetKeys != nil; set++ {
			in.Header(slices.IndexFunc(in.Set, func(s int) bool { return s == set }), &h)
			text := fmt.Sprintf("set=%d has", set)
			for _, f := range in.SetKeys {
				text += fmt.Sprintf(" %s=%.12g", f.Name, f.Value(&h))
			}
			sets = append(sets, "\n\t"+text)
		}
		out.line("Sets", "%d share their places and are filled apart, told by %s%s", in.Sets, in.SetNames(), strings.Join(sets, ""))
	}
	if in.Patches > 1 {
		out.line("Patches", "%d lie far from each other, and are filled apart", in.Patches)
	}
	switch in.Frame.Coding {
	case survey.Floats:
		out.line("Note", "the coordinates are IEEE floats in the integers' bytes, and new ones will be too")
	case survey.DMS:
		out.line("Note", "the coordinates are degrees, minutes and seconds, and are shown as degrees")
	}
	var strays survey.Findings
	for _, trace := range in.Strays {
		if in.IsLive(trace) {
			strays.Add(int64(trace))
		}
	}
	strays.Warn(task.Env{OnWarning: func(line string) { out.line("Strays", "%s", line) }}, "with a header that disagrees with the neighbours'; the pipe keeps such traces as they are")
}

func (in *inspection) describePlaces(out report, p proposal) {
	if t := p.grid; t != nil {
		var axes []string
		for _, axis := range t.Grid {
			axes = append(axes, strings.TrimSpace(fmt.Sprintf("%s: %d places, from %.10g in steps of %.10g %s", axis.Label, axis.N, axis.Origin, axis.Step, axis.Unit)))
		}
		out.line("Grid", "%s", strings.Join(axes, "\n\t"))
		ends := ""
		if t.beyond > 0 && !t.Binned() {
			ends = fmt.Sprintf(", %d of them beyond the ends of their gathers or lines", t.beyond)
		}
		out.line("Missing", "%s places%s", shareOf(t.vacant(), t.places), ends)
		if in.Volume && t.vacant() > in.Gaps {
			out.line("", "they lie outside the survey's outline, where edges=n on sftracefill would leave them empty")
		}
		out.line("Off grid", "%s traces", shareOf(t.Moved, t.Placed))
	} else {
		by := cmp.Or(strings.Join(namesOf(in.Order), ","), map[bool]string{true: "the file's order", false: "position"}[in.Moving == survey.NoPoint])
		out.line("Layout", "lines of up to %d places, ordered by %s; the survey has %d", in.Shape[0], by, in.Lines())
		out.line("Missing", "%s places", shareOf(in.Gaps, in.Len-len(in.Aside)+in.Gaps))
	}
	if in.AbsentShots > 0 {
		out.line("", "they include %d whole shots", in.AbsentShots)
	}
	for _, t := range in.otherReadings(p) {
		out.line("Or", "%s are missing with sfimport%s", shareOf(t.vacant(), t.places), importParameters(t.Options))
	}
}

// report is the text that Inspect writes, in two columns.
type report struct{ *tabwriter.Writer }

func (r report) line(label, format string, args ...any) {
	fmt.Fprintf(r, "%s\t%s\n", label, fmt.Sprintf(format, args...))
}

// unusedName names a file that a proposed pipe may write. The shell empties its output before
// any filter can object, so that is neither the input nor any other file that exists.
func unusedName(input, stem, extension string) string {
	name := stem + extension
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil && name != input {
			return name
		}
		name = fmt.Sprint(stem, n, extension)
	}
}

func shareOf(part, whole int) string {
	return fmt.Sprintf("%d of %d (%.3g %%)", part, whole, 100*float64(part)/float64(max(1, whole)))
}

// shellWord quotes a word for any POSIX shell, on one line and without tabs.
func shellWord(word string) string {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }
	if !strings.ContainsFunc(word, unprintable) {
		if word == "" || strings.ContainsFunc(word, func(r rune) bool { return r < '+' || strings.ContainsRune(";<>?[\\]^`{|}~", r) }) {
			return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		return word
	}
	var escaped strings.Builder
	for _, b := range []byte(word) {
		if b < ' ' || b > '~' || strings.ContainsRune(`'\%-!`, rune(b)) {
			fmt.Fprintf(&escaped, `\%03o`, b)
		} else {
			escaped.WriteByte(b)
		}
	}
	// A substitution drops final line breaks. The quotes that keep them are newer, and dash lacks them.
	if strings.HasSuffix(word, "\n") {
		return "$'" + escaped.String() + "'"
	}
	return `"$(printf '` + escaped.String() + `')"`
}
