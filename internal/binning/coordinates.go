package binning

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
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
		if grid, found := lattice.FindRounded(values, quantum, 0); found && grid.Misfit(values) <= quantum && grid.Step > 20*quantum {
			a.Nodes = grid
		}
	}
}

// CoordinateHeader returns the header of the file of a list's positions.
func (s *Sorter) CoordinateHeader() *rsf.Header {
	units := make([]string, len(s.Place))
	for i, a := range s.Place {
		units[i] = s.unit(a)
	}
	return CoordinateHeader(s.KeySet, units, s.Grid)
}

// CoordinateHeader returns the header of a file with the values of some keys, in their units, for traces on some axes.
func CoordinateHeader(keys survey.KeySet, units []string, axes []rsf.Axis) *rsf.Header {
	h := rsf.NewHeader(append([]rsf.Axis{{N: len(keys.Place), Step: 1}}, axes...)...)
	h.SetText("coord_names", survey.JoinNames(keys.Place))
	if cmp.Or(units...) != "" {
		h.SetText("coord_units", strings.Join(units, ","))
	}
	if keys.NeedsFrame() {
		h.SetFloat("coord_rotate", keys.Frame.Angle)
		h.SetText("coord_origin", fmt.Sprintf("%.12g,%.12g", real(keys.Frame.Origin), imag(keys.Frame.Origin)))
	}
	return h
}

// PairHeader returns that of a geometry file, for a survey whose file states a unit of length or "".
func PairHeader(frame survey.Frame, unit string, traces rsf.Axis) *rsf.Header {
	if frame.IsAngular() {
		unit = "m"
	}
	keys := survey.PairKeys(frame)
	return CoordinateHeader(keys, slices.Repeat([]string{unit}, len(keys.Place)), []rsf.Axis{traces})
}

// warnOfSets says so if a list would give one filter several data sets at the same positions. The start of the file stands for it.
func (s *Sorter) warnOfSets() error {
	const enough = 1 << 12
	if !s.Options.List {
		return nil
	}
	var h segy.Header
	start := &survey.Table{Little: s.reader.Codec.Little}
	for trace := range min(s.reader.Traces, enough) {
		if err := s.reader.Header(trace, &h); err != nil {
			return err
		}
		start.Add(&h)
	}
	d := survey.Describe(start)
	if slices.ContainsFunc(d.SetKeys, func(f *survey.Field) bool { return !slices.ContainsFunc(s.All(), f.Overlaps) && !f.IsLength() }) {
		s.Env.Warnf("traces that differ in %s share their positions, and a fill would mix them; add that to gather=, or give layout=y", d.SetNames())
	}
	return nil
}
