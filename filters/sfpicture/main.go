// Command sfpicture draws an RSF file as a PNG.
package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/filters/internal/errorbars"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfpicture",
	Summary: "Draw a gather, a volume, a map, positions, spectra or losses as a PNG.",
	Usage:   "< in.rsf sfpicture [key=value ...] > out.png",
	Details: `Axes take their labels and units from the header. mask= adds a panel of the input, and marks the recorded
traces above the result. ref= adds the truth and the difference, and gives the SNR. All panels share one scale, which
is set by the truth if there is one. noise= adds the noisy input, what a denoiser removed, and the local similarity of
that with the result, which is bright where signal was removed.

Amplitudes are grey, with peaks black. A slope (label=Slope in the header) runs from blue to red. Values that are
never negative, such as confidences and errors, get the heat scale. NaN and Inf are green. A lossout= file, or any
file of one trace, is drawn as curves.

In an f-k spectrum, an event whose time grows along axis 2 has positive wavenumbers.

With dims=3, the rows are an inline, a crossline and a time slice through one point, which frame1= to frame3= choose.
dims=4 and 5 add a section along each further axis. map=y looks down on axes 2 and 3. It draws the recorded traces
with mask=, the RMS of the expected error with error=, and that of the true error with ref=. With neither of the last
two it draws the RMS of the input. A mask, or any file of two axes, is itself a map.

positions=y takes a coordinate file, and draws where the traces lie and the fold: their number in each bin of the
first two coordinates. after= adds the same for the live traces of a regular file, whose grid then gives the bins.
A geometry file gets its sources, receivers and offsets instead, with the new places of at= in orange.`,
	Example: `< filled.rsf sfpicture ref=complete.rsf mask=mask.rsf > panels.png
< filled.rsf sfpicture ref=complete.rsf mask=mask.rsf fk=y > spectra.png
< clean.rsf sfpicture noise=noise.rsf > leakage.png
< slope.rsf sfpicture title="Local slope" > slope.png
< learned.rsf sfpicture beside=pwd.rsf titles=PINNslope,PWD > slopes.png
< filled.rsf sfpicture dims=3 ref=complete.rsf mask=mask.rsf > volume.png
< filled.rsf sfpicture map=y mask=mask.rsf error=error.rsf > maps.png
< coord.rsf sfpicture positions=y after=regular.rsf > fold.png`,
}

// request holds the parameters.
type request struct {
	cmd                     *cli.Command
	judge                   *stream.Judge
	style                   picture.Style
	index, dims             int
	frame                   [gather.MaxSpatialAxes + 1]int // from axis 1
	curves, maps, positions bool
	errorBars               *errorbars.Input
	at, after               *cli.Input
	beside                  [2]*cli.Input
	titles                  []string
	bin                     []float64
}

func main() {
	cmd := cli.New(manual)
	r := &request{cmd: cmd, judge: stream.NewJudge(cmd), style: picture.Style{Percentile: 99, Range: 50}, dims: 2}
	r.judge.WithNoise()
	style := &r.style
	var page picture.Figure
	cmd.Int(&r.index, "index", "which gather or volume to draw, from 0").AtLeast(0)
	cmd.Int(&r.dims, "dims", "axes of a gather or volume, time included").Between(2, 5).Auto("2; 3 for a map")
	for i := range r.frame {
		cmd.Int(&r.frame[i], fmt.Sprint("frame", i+1), "").AtLeast(0).Auto("the middle")
	}
	cmd.Series("frame", 1, len(r.frame), "where a volume is cut along that axis, from 0")
	cmd.Bool(&r.maps, "map", "draw maps over axes 2 and 3")
	r.errorBars = errorbars.Declare(cmd)
	cmd.Bool(&r.positions, "positions", "the input is a coordinate file: draw its positions and fold")
	r.after = cmd.Input("after", "positions: the regular data, to draw beside them")
	r.at = cmd.Input("at", "positions: the places that were predicted, in place of after=")
	cmd.Floats(&r.bin, "bin", "positions: the sides of a bin of the fold").Above(0).Auto("the grid of after=; else from the number of traces")
	r.beside[0] = cmd.Input("beside", "a gather of the input's shape, to draw beside it on the same scale")
	r.beside[1] = cmd.Input("beside2", "another such gather")
	cmd.Texts(&r.titles, "titles", "with beside=, a heading for each panel").Auto("the files' names")
	cmd.Text(&page.Title, "title", "heading of the picture").Auto("none")
	cmd.Float(&style.Percentile, "pclip", "percentile of the absolute values at which colours clip").Between(1, 100)
	cmd.Float(&style.Clip, "clip", "absolute value at which colours clip").Above(0).Auto("from pclip=")
	cli.Choice(cmd, &style.Palette, "color", "colour scale", picture.Grey, picture.BlueRed, picture.Heat).Auto("by the kind of values")
	cmd.Bool(&style.FK, "fk", "draw f-k amplitude spectra")
	cmd.Float(&style.Range, "range", "how far below their peak spectra are shown, in dB").Between(1, 300)
	cmd.Float(&style.MaxFrequency, "fmax", "highest frequency in a spectrum, in cycles per unit of axis 1").Above(0).Auto("just above the data's band")
	cmd.Bool(&r.curves, "curves", "draw each trace as a curve").Auto("y for losses and for a single trace")
	cmd.Int(&page.Columns, "columns", "panels in a row").AtLeast(1).Auto("all; for a volume, those of one section")
	cmd.Int(&page.Width, "width", "in pixels").AtLeast(1).Auto("by the number of panels")
	cmd.Int(&page.Height, "height", "in pixels").AtLeast(1).Auto("by the number of panels")
	cmd.Group("Appearance", "title", "pclip", "clip", "color", "width", "height")
	cmd.Group("Side by side", "beside", "beside2", "titles")
	cmd.Group("Volumes and maps", "dims", "frame1", "map", "error")
	cmd.Group("Positions", "positions", "after", "at", "bin")
	cmd.Group("Spectra and curves", "fk", "range", "fmax", "curves", "columns")

	cmd.Run(func() error {
		figure, err := r.draw()
		if err != nil {
			return err
		}
		if page.Title != "" && figure.Title != "" {
			page.Title += ". "
		}
		figure.Title, figure.Columns = page.Title+figure.Title, cmp.Or(page.Columns, figure.Columns)
		figure.Width, figure.Height = page.Width, page.Height
		var png bytes.Buffer
		if err := figure.WritePNG(&png); err != nil {
			return err
		}
		out, err := cmd.RawStdout(true)
		if err == nil {
			_, err = png.WriteTo(out)
		}
		return err
	})
}

// draw chooses the kind of picture, and refuses a parameter that it would ignore.
func (r *request) draw() (picture.Figure, error) {
	draw, kind, takes := r.gather, "a gather", "ref mask noise fk curves index"
	switch {
	case r.positions:
		draw, kind, takes = r.layout, "positions=y", "after at bin"
	case r.maps:
		draw, kind, takes = r.plan, "map=y", "ref mask index map error"
	case r.dims > 2:
		draw, kind, takes = r.volume, fmt.Sprint("dims=", r.dims), "ref mask noise fk index"
		for axis := range r.dims {
			takes += fmt.Sprint(" frame", axis+1)
		}
	case r.beside[0].Given():
		draw, kind, takes = r.sideBySide, "beside=", "index beside beside2 titles"
	}
	for _, use := range [][2]string{
		{"after at bin", "give positions=y and a coordinate file"}, {"error", "give map=y"},
		{"frame1 frame2 frame3 frame4 frame5", "give a dims= that has that axis"}, {"ref mask noise index beside", "leave it out"},
		{"beside2 titles", "give beside= and a gather"},
	} {
		for name := range strings.FieldsSeq(use[0]) {
			if r.cmd.Given(name) && !slices.Contains(strings.Fields(takes), name) {
				return picture.Figure{}, fmt.Errorf("%s= does not go with %s; %s", name, kind, use[1])
			}
		}
	}
	for name, set := range map[string]bool{"fk": r.style.FK, "curves": r.curves, "map": r.maps} {
		if set && !slices.Contains(strings.Fields(takes), name) {
			return picture.Figure{}, fmt.Errorf("%s=y does not go with %s; leave one out", name, kind)
		}
	}
	return draw()
}

func (r *request) gather() (picture.Figure, error) {
	g, err := r.judge.One(r.index)
	if err != nil {
		return picture.Figure{}, err
	}
	header, comparing := g.Header, g.Truth != nil || g.Mask != nil || g.Noise != nil || r.style.FK
	subject := subjectOf(header, 1, 2)
	subject.Data, subject.Truth, subject.Mask, subject.Noise = g.Data, g.Truth, g.Mask, g.Noise
	if !r.cmd.Given("curves") {
		r.curves = !comparing && (header.Has("terms") || g.Data.Traces == 1)
	}
	switch {
	case r.curves && comparing:
		return picture.Figure{}, errors.New("curves=y draws the input alone; leave out ref=, mask=, noise= and fk=")
	case r.curves && header.Has("terms"):
		return picture.Losses(g.Data, strings.Split(header.Text("terms"), ","), subject.Down), nil
	case r.curves:
		return picture.Traces(subject), nil
	}
	return picture.Gathers(subject, r.style)
}

// subjectOf describes a plane of two of a file's axes.
func subjectOf(h *rsf.Header, down, across int) picture.Subject {
	return picture.Subject{Down: axis(h.Axis(down)), Across: axis(h.Axis(across)), Label: h.Text("label"), Unit: h.Text("unit")}
}

func axis(a rsf.Axis) picture.Axis {
	return picture.Axis{Label: a.Label, Unit: a.Unit, Origin: a.Origin, Step: a.Step}
}
