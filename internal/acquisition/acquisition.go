// Package acquisition lays out the sources and receivers of synthetic surveys.
// Lengths are in metres. A survey's own frame has its origin at the survey's
// centre, and x along the receiver lines or the sail lines.
package acquisition

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Point is a place on the surface, x + iy.
type Point = complex128

// Trace is one source recorded by one receiver. Shots and channels count from 1.
type Trace struct {
	Shot, Channel    int32
	Source, Receiver Point
}

// Kind names a way to lay out a survey.
type Kind string

// The kinds of survey.
const (
	Land     Kind = "land"     // source lines at right angles to receiver lines
	Streamer Kind = "streamer" // parallel sail lines, with cables that a current pushes aside
	Line     Kind = "line"     // one line of receivers, with a shot between every two
)

// Design describes a square survey, or a line as long as its side.
type Design struct {
	Kind        Kind
	Lines       int     // of receivers and of sources, or sail lines
	LineSpacing float64 // between them
	Station     float64 // between receivers, and between shots
	MaxOffset   float64 // half the side of the live patch, or the length of a cable
	Scatter     float64 // standard deviation of every position, in x and in y
	Obstacle    float64 // land: radius of an area with no source or receiver
	Bend        float64 // line: its greatest angle to the x axis, in degrees
	Cables      int     // streamer
	Feather     float64 // streamer: greatest angle of the cables to the sail line, in degrees
}

const maxTraces = 1 << 25

// Traces returns the survey shot by shot, in its own frame.
func (d Design) Traces(random *rand.Rand) ([]Trace, error) {
	stations := math.Round(float64(d.Lines) * d.LineSpacing / d.Station)
	layout, shots, channels := d.streamer, float64(d.Lines)*stations, float64(d.Cables)*d.MaxOffset/d.Station
	switch inLine := min(stations, 2*d.MaxOffset/d.Station+1); d.Kind {
	case Land:
		layout, channels = d.land, min(float64(d.Lines), 2*d.MaxOffset/d.LineSpacing+1)*inLine
	case Line:
		layout, shots, channels = d.line, stations, inLine
	}
	if count := shots * max(1, channels); count > maxTraces {
		return nil, fmt.Errorf("the survey would have about %.3g traces, and the limit is %d: use fewer lines or wider spacings", count, maxTraces)
	}
	traces := layout(int(stations), random)
	if len(traces) == 0 {
		return nil, errors.New("the survey has no traces: use a longer offset, closer stations or a smaller obstacle")
	}
	return traces, nil
}

// centred returns the place of the index-th of count points about zero.
func centred(index, count int, spacing float64) float64 {
	return (float64(index) - float64(count-1)/2) * spacing
}

func (d Design) scattered(p Point, random *rand.Rand) Point {
	return p + complex(d.Scatter*random.NormFloat64(), d.Scatter*random.NormFloat64())
}

// land rolls a square patch with the shot. A receiver keeps its place for all
// shots. Stations are staggered against the lines that they cross, so that
// midpoints fall on a grid of half a station.
func (d Design) land(stations int, random *rand.Rand) (traces []Trace) {
	stagger := math.Remainder(centred(0, d.Lines, d.LineSpacing)-centred(0, stations, d.Station)+d.Station/2, d.Station)
	along := func(station int) float64 { return centred(station, stations, d.Station) + stagger }
	width := float64(d.Lines) * d.LineSpacing
	blocked := func(x, y float64) bool { return math.Hypot(x-0.12*width, y+0.08*width) < d.Obstacle }
	receivers := make([]Point, d.Lines*stations)
	for i := range receivers {
		receivers[i] = d.scattered(complex(along(i%stations), centred(i/stations, d.Lines, d.LineSpacing)), random)
	}
	for shot := range d.Lines * stations {
		sx, sy := centred(shot/stations, d.Lines, d.LineSpacing), along(shot%stations)
		source, channel := d.scattered(complex(sx, sy), random), int32(0)
		for line := 0; line < d.Lines && !blocked(sx, sy); line++ {
			y := centred(line, d.Lines, d.LineSpacing)
			for station := 0; station < stations && math.Abs(y-sy) <= d.MaxOffset; station++ {
				if x := along(station); math.Abs(x-sx) <= d.MaxOffset && !blocked(x, y) {
					channel++
					traces = append(traces, Trace{int32(shot + 1), channel, source, receivers[line*stations+station]})
				}
			}
		}
	}
	return traces
}

// line rolls a split spread along a road with one S bend.
func (d Design) line(stations int, random *rand.Rand) (traces []Trace) {
	road := make([]Point, 2*stations) // receivers and shots in turn
	for i := 1; i < len(road); i++ {
		road[i] = road[i-1] + cmplx.Rect(d.Station/2, d.Bend*math.Pi/180*math.Cos(2*math.Pi*float64(i)/float64(len(road))))
	}
	centre := road[stations]
	for i, place := range road {
		road[i] = d.scattered(place-centre, random)
	}
	for shot := range stations {
		channel := int32(0)
		for station := range stations {
			if math.Abs(float64(station-shot)-0.5)*d.Station <= d.MaxOffset {
				channel++
				traces = append(traces, Trace{int32(shot + 1), channel, road[2*shot+1], road[2*station]})
			}
		}
	}
	return traces
}

// streamer sails towards -x. Without feathering, its lines of midpoints are
// evenly spaced. The current drifts along a sail line, and differs between them.
func (d Design) streamer(shots int, random *rand.Rand) (traces []Trace) {
	groups, nearOffset := int(d.MaxOffset/d.Station), 2*d.Station
	lead := (nearOffset + d.MaxOffset/2) / 2 // of the source over the mean midpoint
	for line := range d.Lines {
		phase := 2 * math.Pi * random.Float64()
		for shot := range shots {
			boat := complex(-centred(shot, shots, d.Station)-lead, centred(line, d.Lines, d.LineSpacing))
			source := d.scattered(boat, random)
			sin, cos := math.Sincos(d.Feather * math.Pi / 180 * math.Sin(phase+2*float64(shot)/float64(shots)))
			for cable := range d.Cables {
				head := d.scattered(boat+complex(nearOffset, centred(cable, d.Cables, 2*d.LineSpacing/float64(d.Cables))), random)
				for group := range groups {
					behind := float64(group) * d.Station
					traces = append(traces, Trace{int32(line*shots + shot + 1), int32(cable*groups + group + 1), source, head + complex(behind*cos, behind*sin)})
				}
			}
		}
	}
	return traces
}
