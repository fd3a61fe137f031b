package main

import (
	"fmt"

	"github.com/tracefill/tracefill/internal/acquisition"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// layoutStream is the random stream of a survey's layout; the draws of the model count from 0.
const layoutStream = 1 << 40

type surveyParams struct {
	acquisition.Design
	x0, y0, rotation float64
	tfile, coordOut  *cli.Output
}

func declareSurvey(cmd *cli.Command) *surveyParams {
	s := &surveyParams{x0: 500000, y0: 6000000, Design: acquisition.Design{
		Lines: 6, LineSpacing: 150, Station: 50, MaxOffset: 300, Scatter: 5, Obstacle: 90, Cables: 6, Feather: 10,
	}}
	cli.Choice(cmd, &s.Kind, "survey", "record kind=prestack with this survey", acquisition.Land, acquisition.Streamer, acquisition.Line)
	cmd.Int(&s.Lines, "nline", "survey: receiver lines and source lines, or sail lines").Between(1, 10000)
	cmd.Float(&s.LineSpacing, "dline", "survey: their spacing, in m; a survey is nline times that across, and a line that long").Above(0)
	cmd.Float(&s.Station, "dstation", "survey: spacing of receivers and of shots along a line, in m").Above(0)
	cmd.Float(&s.MaxOffset, "maxoffset", "survey: half the side of the live patch, or the length of a cable, in m").Above(0)
	cmd.Float(&s.Scatter, "scatter", "survey: standard deviation of the positions in x and y, in m").AtLeast(0)
	cmd.Float(&s.Obstacle, "obstacle", "land: radius of an area with no source or receiver, in m").AtLeast(0)
	cmd.Float(&s.Bend, "bend", "line: greatest angle of the line to its main direction, in degrees").Between(0, 60)
	cmd.Int(&s.Cables, "ncable", "streamer: number of cables").Between(1, 100)
	cmd.Float(&s.Feather, "feather", "streamer: greatest angle of the cables to the sail line, in degrees").Between(0, 90)
	cmd.Float(&s.x0, "x0", "map x of the survey's centre, in m")
	cmd.Float(&s.y0, "y0", "map y of the survey's centre, in m")
	cmd.Float(&s.rotation, "rotation", "direction of the receiver or sail lines, in degrees anticlockwise from the map's x")
	s.tfile = cmd.Output("tfile", "survey: SEG-Y trace headers for sfexport, with sources and receivers on the map")
	s.coordOut = cmd.Output("coordout", "survey: each trace's midpoint x, y and offset x, y in the survey's own frame")
	return s
}

func (s *surveyParams) frame() acquisition.Frame {
	return acquisition.Frame{Origin: complex(s.x0, s.y0), Rotation: s.rotation}
}

// checkGiven refuses a parameter that would be ignored.
func (s *surveyParams) checkGiven(given func(name string) bool) error {
	for _, use := range []struct {
		names []string
		needs string
		met   bool
	}{
		{[]string{"nline", "dline", "dstation", "maxoffset", "scatter", "tfile", "coordout"}, "survey=", s.Kind != ""},
		{[]string{"obstacle"}, "survey=land", s.Kind == acquisition.Land},
		{[]string{"bend"}, "survey=line", s.Kind == acquisition.Line},
		{[]string{"ncable", "feather"}, "survey=streamer", s.Kind == acquisition.Streamer},
		{[]string{"x0", "y0", "rotation"}, "survey= or headers=", s.Kind != "" || given("headers")},
	} {
		for _, name := range use.names {
			if given(name) && !use.met {
				return fmt.Errorf("%s= needs %s", name, use.needs)
			}
		}
	}
	return nil
}

// places takes the positions from the headers, so that their rounding is part of the truth.
func (s *surveyParams) places(cmd *cli.Command) (places, error) {
	traces, err := s.Traces(cmd.Env().Rand(layoutStream))
	if err != nil {
		return places{}, err
	}
	axis := rsf.Axis{N: len(traces), Step: 1, Label: "Trace"}
	p := places{axes: gather.MaxSpatialAxes, layout: []rsf.Axis{axis}, list: make([]gather.Position, len(traces))}
	for i, trace := range traces {
		h, err := s.frame().Header(trace, i)
		if err != nil {
			return places{}, err
		}
		p.list[i] = s.frame().Position(&h)
	}
	p.companions = func() error {
		keys := rsf.NewHeader(rsf.Axis{N: segy.NumKeys, Step: 1}, axis)
		keys.SetText("unit", "m")
		if err := writeRows(cmd, s.tfile, keys, func(w *rsf.Writer, i int) error {
			h, _ := s.frame().Header(traces[i], i)
			return w.WriteInts(h[:])
		}); err != nil {
			return err
		}
		header := rsf.NewHeader(rsf.Axis{N: p.axes, Step: 1}, axis)
		header.SetText("coord_names", "mx,my,offx,offy")
		header.SetText("coord_units", "m,m,m,m")
		return writeRows(cmd, s.coordOut, header, func(w *rsf.Writer, i int) error {
			at := p.list[i]
			return w.WriteFloats([]float32{float32(at[0]), float32(at[1]), float32(at[2]), float32(at[3])})
		})
	}
	return p, nil
}

// writeRows writes a row for each trace, if the file was asked for.
func writeRows(cmd *cli.Command, out *cli.Output, header *rsf.Header, row func(w *rsf.Writer, trace int) error) error {
	if !out.Given() {
		return nil
	}
	w, err := cmd.Create(out, header)
	for trace := 0; err == nil && trace < header.Count(2); trace++ {
		err = row(w, trace)
	}
	return err
}
