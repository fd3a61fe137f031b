package tracelist

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// positionFile is the contents of coord= or at=.
type positionFile struct {
	name   string
	header *rsf.Header
	gather.Positions
	// rounding is the relative error with which the file holds a number.
	rounding float64
}

func (c *Params) readPositions(in *cli.Input) (*positionFile, error) {
	file, err := c.cmd.Open(in)
	if err != nil {
		return nil, err
	}
	h := file.Header
	p := &positionFile{name: file.Name(), header: h, Positions: gather.Positions{Axes: h.Axis(1).N}}
	if h.Count(2) == 1 && p.Axes > gather.MaxSpatialAxes { // a plain list of single coordinates
		p.header, p.Axes = h.Clone(), 1
		p.header.SetAxes(rsf.Axis{N: 1, Step: 1}, h.Axis(1))
	}
	if c.HasGeometry() && p.Axes != gather.MaxSpatialAxes {
		return nil, fmt.Errorf("%s is %s; put source x, source y, receiver x and receiver y on axis 1, and the traces on axis 2", p.name, h.Shape())
	}
	if p.Axes > gather.MaxSpatialAxes {
		return nil, fmt.Errorf("%s is %s; put its 1 to %d coordinates on axis 1 and the traces on axis 2", p.name, h.Shape(), gather.MaxSpatialAxes)
	}
	if h.Type() == rsf.Float {
		p.rounding = 0x1.1p-24
	}
	for range p.header.Count(2) {
		var at gather.Position
		if err := file.ReadDoubles(at[:p.Axes]); err != nil {
			return nil, err
		}
		p.At = append(p.At, at)
	}
	return p, nil
}

// of returns a gather's positions: its own, or those that all gathers share.
func (p *positionFile) of(volume, count int) []gather.Position {
	return p.At[volume*count%len(p.At):][:count]
}

func finitePosition(at gather.Position) bool {
	return !slices.ContainsFunc(at[:], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func (p *positionFile) notFinite(index int) error {
	return fmt.Errorf("%s: position %d is %v, with NaN or Inf in it; correct it", p.name, index, p.At[index][:p.Axes])
}

// word returns an axis's entry in a key such as coord_names="cmpx,cmpy".
func (p *positionFile) word(key string, axis int) string {
	if words := strings.Split(p.header.Text(key), ","); axis < len(words) {
		return strings.TrimSpace(words[axis])
	}
	return ""
}
