package binning

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/rsf"
)

// findNodes lets a list's keys take back the rounding of a rotated survey's regular positions,
// so that a filter finds those traces on its grid and returns them as they are.
func (s *Sorter) findNodes() {
	for i := 0; i < len(s.Place) && s.Options.List && len(s.sample) > 0; i++ {
		a := &s.Place[i]
		if a.Point == survey.NoPoint {
			continue
		}
		values := make([]float64, len(s.sample))
		for j := range values {
			values[j] = a.Value(&s.sample[j])
		}
		quantum := a.Quantum(&s.sample[0])
		if a.ExtentIn(s.sample).Width() <= 2*survey.RoundingQuanta*quantum {
			continue
		}
		if grid, found := lattice.ClusterLattice(values); found && grid.Misfit(values) <= quantum && grid.Step > 20*quantum {
			a.Nodes = grid
		}
	}
}

// CreateCoordinates starts the file of a list's positions. They are doubles, which map coordinates need.
func (s *Sorter) CreateCoordinates(create tfile.Create) (*rsf.Writer, error) {
	h := rsf.NewHeader(append([]rsf.Axis{{N: len(s.Place), Step: 1}}, s.Grid...)...)
	units := make([]string, len(s.Place))
	for i, a := range s.Place {
		units[i] = s.unit(a)
	}
	h.SetText("coord_names", survey.JoinNames(s.Place))
	if cmp.Or(units...) != "" {
		h.SetText("coord_units", strings.Join(units, ","))
	}
	if s.NeedsFrame() {
		h.SetFloat("coord_rotate", s.Frame.Angle)
		h.SetText("coord_origin", fmt.Sprintf("%.12g,%.12g", real(s.Frame.Origin), imag(s.Frame.Origin)))
	}
	return create(h)
}
