package inspection

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

func (in *inspection) describeFile(out Report) {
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
	sampling += fmt.Sprintf(", from %g", starts.Low)
	if starts.Width() > 0 {
		sampling += fmt.Sprintf(" to %g", starts.High)
	}
	out.Line("Traces", "%d, of %d %s samples, %s s", r.Traces, r.Samples, r.Codec.Type, sampling)
	for _, warning := range r.Warnings {
		out.Line("Note", "%s", warning)
	}
	if in.auxiliary > 0 {
		out.Line("Note", "%d traces are auxiliary, and take no part in a fill", in.auxiliary)
	}
	if in.marked > 0 {
		out.Line("Note", "%d traces are marked as filled", in.marked)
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
	out.Line("Keys", "%s", strings.Join(rows, "\n\t"))
	label := "Constant"
	for some := range slices.Chunk(constants, 8) {
		out.Line(label, "%s", strings.Join(some, " "))
		label = ""
	}
}

func (in *inspection) describeSurvey(out Report, name, overrides string) {
	dead := ShareOf(in.dead+in.empty, in.live+in.dead)
	if in.live-in.empty < 2 || in.Shape[0]*in.Shape[1] < 2 {
		in.describeSets(out)
		out.Line("Dead", "%s", dead)
		out.Line("Pipe", "none: a fill needs at least two live traces of one data set")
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
	out.Line("Sorting", "%s", cmp.Or(strings.Join(namesOf(in.Sorting(candidates)), ", then "), "by no key"))
	out.Line("Geometry", "%s", in.geometry(&frame, p.grid))
	in.describeSets(out)
	in.describePlaces(out, p)
	nulls := ""
	if in.Nulls > 0 {
		nulls = fmt.Sprintf(", or constant as a null value is (%d)", in.Nulls)
	}
	out.Line("Dead", "%s traces: %d flagged, and %d all zero or NaN%s", dead, in.dead, in.empty, nulls)
	if in.Varying("trwf") != nil {
		out.Line("Note", "the weighting factor (trwf) varies; the pipe applies it if it fits the amplitudes, and takes it out again")
	}
	if in.Varying("delrt") != nil {
		out.Line("Note", "the delay (delrt) varies; the pipe aligns the traces, and gives each its delay back")
	}
	extension := ".sgy"
	if in.reader.SU {
		extension = ".su"
	}
	pipe := func(label string, p proposal) {
		// An earlier import's data may still need its trace headers.
		out.Line(label, "< %s sfimport%s%s tfile=%s | sftracefill%s | sfexport tfile=%[4]s%[6]s > %s",
			ShellWord(name), overrides, p.importing, UnusedName(name, "h", ".rsf"), p.filling, p.exporting, UnusedName(name, "filled", extension))
	}
	if regular, found := in.regularise(&frame, UnusedName(name, "c", ".rsf")); found {
		out.Line("Option", "an even grid, %s: %s", map[bool]string{true: "whose traces replace the recorded ones", false: "which keeps the recorded traces"}[regular.scattered], in.output(regular))
		pipe("Regular", regular)
	}
	switch {
	case p.refines:
		out.Line("Result", "no trace is missing, so the pipe puts new ones between them, and numbers all anew: %s", in.output(p))
	case in.Gaps+in.dead+in.empty == 0 && p.grid == nil:
		out.Line("Result", "no trace is missing, and there are no lines to refine, so the pipe changes nothing: %s", in.output(p))
	default:
		out.Line("Result", "every recorded trace as it is, and one for each that is missing: %s", in.output(p))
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
	case in.Prestack && in.IsAreal(frame) && gathers == 1:
		return "one shot into an area of receivers" + direction
	case in.Prestack && in.IsAreal(frame):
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

func (in *inspection) describeSets(out Report) {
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
		out.Line("Sets", "%d share their places and are filled apart, told by %s%s", in.Sets, in.SetNames(), strings.Join(sets, ""))
	}
	if in.Patches > 1 {
		out.Line("Patches", "%d lie far from each other, and are filled apart", in.Patches)
	}
	switch in.Frame.Coding {
	case survey.Floats:
		out.Line("Note", "the coordinates are IEEE floats in the integers' bytes, and new ones will be too")
	case survey.DMS:
		out.Line("Note", "the coordinates are degrees, minutes and seconds, and are shown as degrees")
	}
	var strays survey.Findings
	for _, trace := range in.Strays {
		if in.IsLive(trace) {
			strays.Add(int64(trace))
		}
	}
	strays.Warn(task.Env{OnWarning: func(line string) { out.Line("Strays", "%s", line) }}, "with a header that disagrees with the neighbours'; the pipe keeps such traces as they are")
}

func (in *inspection) describePlaces(out Report, p proposal) {
	if t := p.grid; t != nil {
		var axes []string
		for _, axis := range t.Grid {
			axes = append(axes, strings.TrimSpace(fmt.Sprintf("%s: %d places, from %.10g in steps of %.10g %s", axis.Label, axis.N, axis.Origin, axis.Step, axis.Unit)))
		}
		out.Line("Grid", "%s", strings.Join(axes, "\n\t"))
		ends := ""
		if t.beyond > 0 && !t.Binned() {
			ends = fmt.Sprintf(", %d of them beyond the ends of their gathers or lines", t.beyond)
		}
		out.Line("Missing", "%s places%s", ShareOf(t.vacant(), t.places), ends)
		if in.Volume && t.vacant() > in.Gaps {
			out.Line("", "they lie outside the survey's outline, where edges=n on sftracefill would leave them empty")
		}
		out.Line("Off grid", "%s traces", ShareOf(t.Moved, t.Placed))
	} else {
		by := cmp.Or(strings.Join(namesOf(in.Order), ","), map[bool]string{true: "the file's order", false: "position"}[in.Moving == survey.NoPoint])
		out.Line("Layout", "lines of up to %d places, ordered by %s; the survey has %d", in.Shape[0], by, in.Lines())
		out.Line("Missing", "%s places", ShareOf(in.Gaps, in.Len-len(in.Aside)+in.Gaps))
	}
	if in.AbsentShots > 0 {
		out.Line("", "whole shots among them: %d", in.AbsentShots)
	}
	for _, t := range in.otherReadings(p) {
		out.Line("Or", "%s are missing with sfimport%s", ShareOf(t.vacant(), t.places), importParameters(t.Options))
	}
}
