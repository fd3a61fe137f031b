package convert

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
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
	for i := range in.sample {
		starts.Add(r.Start(&in.sample[i]))
	}
	if sampling += fmt.Sprintf(", from %g", starts.Low); starts.Width() > 0 {
		sampling += fmt.Sprintf(" to %g", starts.High)
	}
	out.line("Traces", "%d, of %d %s samples, %s s", r.Traces, r.Samples, r.Codec.Type, sampling)
	for _, warning := range r.Warnings {
		out.line("Note", "%s", warning)
	}
	if in.auxiliary > 0 {
		out.line("Note", "%d traces are auxiliary, and a grid leaves them out", in.auxiliary)
	}
	if in.marked > 0 {
		out.line("Note", "%d traces are marked as filled", in.marked)
	}
	var constants []string
	var table bytes.Buffer
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "bytes\tkey\tfrom\tto\tstep\tvalues")
	for _, f := range in.fields {
		if f.Width() == 0 {
			if f.Low != 0 {
				constants = append(constants, fmt.Sprintf("%s=%.12g", f.Name, f.Low))
			}
			continue
		}
		name, step, count := "", "", fmt.Sprint(len(f.distinct))
		if f.Standard {
			name = f.Name
		}
		if !f.IsLength() {
			step = fmt.Sprintf("%.0f", f.step)
		}
		if len(f.distinct) == mostDistinct {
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
	if in.live < 2 {
		out.line("Dead", "%s", shareOf(in.dead+in.empty, in.live+in.dead))
		out.line("Pipe", "none: a fill needs at least two live traces")
		return
	}
	p := in.propose()
	for _, key := range survey.MustKeys("iline xline fldr ep cdp offset tracf cdpt sx gx") {
		if f := in.varying(key); f != nil && !slices.Contains(p.keys, f) {
			p.keys = append(p.keys, f)
		}
	}
	var by []string
	for _, f := range in.sorting(p.keys) {
		by = append(by, f.Name)
	}
	out.line("Sorting", "%s", cmp.Or(strings.Join(by, ", then "), "by no key"))
	out.line("Geometry", "%s", p.geometry)
	missing := in.dead + in.empty
	if t := p.trial; t != nil {
		var axes []string
		for _, axis := range t.Grid {
			axes = append(axes, strings.TrimSpace(fmt.Sprintf("%s: %d places, from %.10g in steps of %.10g %s", axis.Label, axis.N, axis.Origin, axis.Step, axis.Unit)))
		}
		out.line("Grid", "%s", strings.Join(axes, "\n\t"))
		ends := ""
		if missing += t.inside + t.beyond; t.beyond > 0 && !t.Binned() {
			ends = fmt.Sprintf(", %d of them beyond the ends of their gathers or lines", t.beyond)
		}
		out.line("Missing", "%s places%s", shareOf(t.inside+t.beyond, t.places), ends)
		if p.volume && t.beyond > 0 && !t.Binned() {
			out.line("", "edges=n on sftracefill leaves empty those outside the survey's outline")
		}
		if p.otherwise != "" {
			out.line("", "%s", p.otherwise)
		}
		out.line("Off grid", "%s traces, and %d more collide", shareOf(t.Moved, t.Placed+t.Collided.Count), t.Collided.Count)
		if t.levelling.Weighted {
			out.line("Note", "the weighting factor (trwf) varies; the pipe applies it, and takes it out again")
		}
		if t.levelling.Samples > 0 {
			out.line("Note", "the delay (delrt) varies; the pipe aligns the traces, and gives each its delay back")
		}
	} else if p.scattered != nil {
		out.line("Off grid", "all traces: they follow no grid")
	}
	out.line("Dead", "%s traces: %d flagged, and %d all zero or NaN", shareOf(in.dead+in.empty, in.live+in.dead), in.dead, in.empty)
	if in.live-in.empty < 2 {
		out.line("Pipe", "none: a fill needs at least two live traces")
		return
	}
	importing, filling, exporting := p.parameters(missing == 0, unusedName(name, "c", ".rsf"))
	if missing == 0 && p.scattered == nil {
		out.line("Note", "no trace is missing, so the pipe puts new ones between them")
	}
	extension := ".sgy"
	if in.reader.SU {
		extension = ".su"
	}
	// An earlier import's data may still need its trace headers.
	tfile := unusedName(name, "h", ".rsf")
	out.line("Pipe", "< %s sfimport%s%s tfile=%s | sftracefill%s | sfexport tfile=%[4]s%[6]s > %s",
		shellWord(name), options.overrides(), importing, tfile, filling, exporting, unusedName(name, "filled", extension))
}

// parameters returns those of the three filters.
func (p proposal) parameters(complete bool, coordFile string) (importing, filling, exporting string) {
	keys := p.scattered
	if t := p.trial; t != nil {
		if len(t.Gather) > 0 {
			importing = " gather=" + survey.JoinNames(t.Gather)
		}
		if len(t.Place) > 0 && keys == nil {
			keys = []string{survey.JoinNames(t.Place)}
		}
	}
	if keys != nil {
		importing += " key=" + strings.Join(keys, ",")
	}
	if p.scattered != nil {
		filling = " coord=" + coordFile
		for i := 0; p.trial != nil && i < len(p.Place); i++ {
			filling += binning.GridParameters(i, p.Grid[i], true)
		}
		return importing + " coord=" + coordFile, filling, ""
	}
	if p.trial != nil && p.Options.Axes[1].Step != 0 {
		importing += fmt.Sprintf(" d3=%.10g", p.Options.Axes[1].Step)
	}
	if p.volume {
		filling = fmt.Sprint(" dims=", len(p.Grid)+1)
	}
	if complete {
		switch {
		case !p.volume || len(p.Grid) == 1:
			filling += " jump=2"
		case p.Place[0].Is(segy.Offset) && p.Binned():
			filling += " jump3=2 jump4=2"
		default:
			filling += " jump=2 jump3=2"
		}
		exporting = " renumber=y"
	}
	return importing, filling, exporting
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

func shellWord(word string) string {
	if strings.ContainsFunc(word, func(r rune) bool { return r < '+' || strings.ContainsRune(";<>?[\\]^`{|}~", r) }) {
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return word
}
