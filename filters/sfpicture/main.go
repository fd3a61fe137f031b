// Command sfpicture draws an RSF file as a PNG.
package main

import (
	"bytes"
	"errors"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfpicture",
	Summary: "Draw a gather, its f-k spectrum, a slope or losses as a PNG.",
	Usage:   "< in.rsf sfpicture [key=value ...] > out.png",
	Details: `Axes take their labels and units from the header. mask= adds a panel of the input, and marks the recorded
traces above the result. ref= adds the truth and the difference, and gives the SNR. All panels share one scale, which
is set by the truth if there is one.

Amplitudes are grey, with peaks black. A slope (label=Slope in the header) runs from blue to red. Values that are
never negative, such as confidences and errors, get the heat scale. NaN and Inf are green. A lossout= file, or any
file of one trace, is drawn as curves.

In an f-k spectrum, an event whose time grows along axis 2 has positive wavenumbers.`,
	Example: `< filled.rsf sfpicture ref=complete.rsf mask=mask.rsf > panels.png
< filled.rsf sfpicture ref=complete.rsf mask=mask.rsf fk=y > spectra.png
< slope.rsf sfpicture title="Local slope" > slope.png`,
}

func main() {
	cmd := cli.New(manual)
	judge := stream.NewJudge(cmd)
	style := picture.Style{Percentile: 99, Range: 50}
	var page picture.Figure
	var index int
	var curves bool
	cmd.Int(&index, "index", "which gather to draw, from 0").AtLeast(0)
	cmd.Text(&page.Title, "title", "heading of the picture").Auto("none")
	cmd.Float(&style.Percentile, "pclip", "percentile of the absolute values at which colours clip").Between(1, 100)
	cmd.Float(&style.Clip, "clip", "absolute value at which colours clip").Above(0).Auto("from pclip=")
	cli.Choice(cmd, &style.Palette, "color", "colour scale", picture.Grey, picture.BlueRed, picture.Heat).Auto("by the kind of values")
	cmd.Bool(&style.FK, "fk", "draw f-k amplitude spectra")
	cmd.Float(&style.Range, "range", "how far below their peak spectra are shown, in dB").Between(1, 300)
	cmd.Float(&style.MaxFrequency, "fmax", "highest frequency in a spectrum, in cycles per unit of axis 1").Above(0).Auto("just above the data's band")
	cmd.Bool(&curves, "curves", "draw each trace as a curve").Auto("y for losses and for a single trace")
	cmd.Int(&page.Columns, "columns", "panels in a row").AtLeast(1).Auto("all")
	cmd.Int(&page.Width, "width", "in pixels").AtLeast(1).Auto("by the number of panels")
	cmd.Int(&page.Height, "height", "in pixels").AtLeast(1).Auto("by the number of panels")

	cmd.Run(func() error {
		g, err := judge.One(index)
		if err != nil {
			return err
		}
		header, comparing := g.Header, g.Truth != nil || g.Mask != nil || style.FK
		subject := picture.Subject{
			Data: g.Data, Truth: g.Truth, Mask: g.Mask, Down: axis(header.Axis(1)), Across: axis(header.Axis(2)),
			Label: header.Text("label"), Unit: header.Text("unit"),
		}
		if !cmd.Given("curves") {
			curves = !comparing && (header.Has("terms") || g.Data.Traces == 1)
		}
		var figure picture.Figure
		switch {
		case curves && comparing:
			return errors.New("curves=y draws the input alone; leave out ref=, mask= and fk=")
		case curves && header.Has("terms"):
			figure = picture.Losses(g.Data, strings.Split(header.Text("terms"), ","), subject.Down)
		case curves:
			figure = picture.Traces(subject)
		default:
			if figure, err = picture.Gathers(subject, style); err != nil {
				return err
			}
		}
		page.Panels = figure.Panels
		var png bytes.Buffer
		if err := page.WritePNG(&png); err != nil {
			return err
		}
		out, err := cmd.RawStdout(true)
		if err == nil {
			_, err = png.WriteTo(out)
		}
		return err
	})
}

func axis(a rsf.Axis) picture.Axis {
	return picture.Axis{Label: a.Label, Unit: a.Unit, Origin: a.Origin, Step: a.Step}
}
