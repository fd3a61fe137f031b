// Package binning sorts traces into gathers and onto grids.
package binning

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// MaxGridTraces bounds the places in a gather, and the number of gathers.
const MaxGridTraces = 1 << 22

var errAuxiliary = errors.New("every trace is flagged auxiliary (trid); import without gather=, key= and layout= to keep them")

// Sorter sorts a file's traces into gathers and onto a grid. It keeps a few
// numbers for each run of neighbouring traces, and none for a single trace.
// On a grid of several keys, a gather is a line of nodes along the first.
type Sorter struct {
	reader  *segy.Reader
	Options GridOptions
	Env     task.Env

	survey.KeySet
	sample  []segy.Header
	Levels  tfile.Levels
	Gathers []*gatherIndex
	// up and down count the steps of the first key from trace to trace.
	up, down  int
	Regrouped bool // the gathers' traces were not together in the file

	Grid []rsf.Axis // axis 2 and the later ones
	placement
}

// gatherIndex says where a gather's traces are. An empty gather has no runs.
type gatherIndex struct {
	id            [survey.MaxKeys]float64
	runs          []run
	Traces        int
	live          bool
	survey.Extent // of the first key
}

type run struct{ first, count int64 }

// member is a trace of a gather.
type member struct {
	trace    int64
	position gather.Position
	dead     bool
}

// NewSorter reads the headers, and finds the grid. The options must have passed their check.
func NewSorter(reader *segy.Reader, options GridOptions, env task.Env) (*Sorter, error) {
	s := &Sorter{reader: reader, Options: options, Env: env}
	for _, step := range []func() error{s.chooseKeys, s.layOuterAxes, s.index, s.signOffsets, s.layTraces, s.layGathers, s.warnOfSets} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	places := 1.0
	for _, axis := range s.Grid {
		places *= float64(axis.N)
	}
	if places > max(MaxGridTraces, 100*maxSparsity*float64(reader.Traces)) {
		return nil, fmt.Errorf("a grid of %s has %.3g places for %d traces; check d2=, n2=, d3= and n3=", rsf.NewHeader(s.Grid...).Shape(), places, reader.Traces)
	}
	for i, axis := range s.Grid {
		env.Logf("axis %d has %d places, from %s=%g in steps of %g", i+2, axis.N, axis.Label, axis.Origin, axis.Step)
	}
	return s, nil
}

// Keyed reports whether a key gives a trace's place on axis 2; otherwise it is its turn.
func (s *Sorter) Keyed() bool { return len(s.Place) > 0 && !s.Options.List }

// Binned reports whether several keys make the grid.
func (s *Sorter) Binned() bool { return len(s.Place) > 1 && !s.Options.List }

func (s *Sorter) chooseKeys() (err error) {
	o := s.Options
	s.KeySet, err = survey.ParseKeySet(o.Gather, o.Keys, s.reader.Codec.Little, o.List)
	if err != nil {
		return err
	}
	s.sample, err = survey.SampleHeaders(s.reader)
	if err != nil {
		return err
	}
	for _, attributes := range [][]survey.Attribute{s.Gather, s.Place} {
		for i, a := range attributes {
			attributes[i] = a.WidthFromData(s.sample, s.All())
		}
	}
	for _, pair := range survey.CoordinateKeys[survey.SourcePoint:] {
		if len(s.Gather) != 1 || len(s.Place) != 1 || o.List {
			break
		}
		if i, j := slices.IndexFunc(pair, s.Gather[0].Is), slices.IndexFunc(pair, s.Place[0].Is); min(i, j) >= 0 {
			if lines := survey.LineNumbersAt(pair, s.sample, s.reader.Traces, s.reader.Codec.Little); lines != nil {
				s.Gather[0], s.Place[0] = lines[i], lines[j]
			}
		}
	}
	if !s.NeedsFrame() {
		*s.Frame = survey.PlainFrame(s.sample)
		if o.Angle != nil || o.Origin != nil {
			return errors.New("rotate= and origin= are for derived keys such as mx, and for coordinates with coord= or in a list of keys")
		}
		return nil
	}
	*s.Frame = survey.FindFrame(s.sample, o.Angle, o.Origin)
	if s.Frame.Angle != 0 {
		s.findNodes()
		s.Env.Logf("the survey's x runs %g degrees anticlockwise of the map's, from (%.10g, %.10g)", s.Frame.Angle, real(s.Frame.Origin), imag(s.Frame.Origin))
	}
	return nil
}

// blankTest returns a test for headers that lack the geometry which the keys need. Zero
// coordinates are a place like any other in a survey that comes near the origin.
func (s *Sorter) blankTest() func(*segy.Header) bool {
	var distances survey.Extent
	for i := range s.sample {
		for p := survey.SourcePoint; p <= survey.BinPoint; p++ {
			if survey.Holds(&s.sample[i], p) {
				distances.Add(cmplx.Abs(s.Frame.Coding.OnMap(&s.sample[i], p)))
			}
		}
	}
	far, stacked := s.NeedsFrame() && distances.Low > 2*distances.Width(), s.Frame.Stacked
	return func(h *segy.Header) bool {
		return far && (stacked != survey.NoPoint && !survey.Holds(h, stacked) || stacked == survey.NoPoint && (!survey.Holds(h, survey.SourcePoint) || !survey.Holds(h, survey.ReceiverPoint)))
	}
}

// index reads every header once.
func (s *Sorter) index() error {
	var auxiliary, blank survey.Findings
	var previous float64
	var current *gatherIndex
	byID, isBlank := map[[survey.MaxKeys]float64]*gatherIndex{}, s.blankTest()
	s.Gathers, s.Levels, s.up, s.down, s.offGrid = nil, tfile.Levels{}, 0, 0, survey.Findings{}
	err := survey.EachHeader(s.reader, func(trace int64, h *segy.Header) {
		id, inside := s.identify(h)
		switch {
		case h.IsAuxiliary():
			auxiliary.Add(trace)
			return
		case isBlank(h):
			blank.Add(trace)
			return
		case !inside:
			s.offGrid.Add(trace)
			return
		}
		g := byID[id]
		if g == nil {
			g = &gatherIndex{id: id}
			byID[id], s.Gathers = g, append(s.Gathers, g)
		}
		position := s.PositionOf(h)[0]
		if last := len(g.runs) - 1; last >= 0 && g.runs[last].first+g.runs[last].count == trace {
			g.runs[last].count++
			s.up, s.down = s.up+max(0, cmp.Compare(position, previous)), s.down+max(0, cmp.Compare(previous, position))
		} else {
			g.runs = append(g.runs, run{trace, 1})
		}
		if !h.IsDead() {
			s.Levels.See(trace, h, &s.reader.Layout, g == current)
			s.Regrouped, g.live, current = s.Regrouped || g != current && g.live, true, g
		}
		g.Traces, previous = g.Traces+1, position
		// A dead trace often has a blank header, which must not stretch the grid.
		if !h.IsDead() || position != 0 {
			g.Add(position)
		}
	})
	if g := byID[[survey.MaxKeys]float64{}]; g != nil && len(s.Gathers) > 1 && !s.Binned() && s.isPadding(g) {
		s.Gathers = slices.DeleteFunc(s.Gathers, func(other *gatherIndex) bool { return other == g })
		for _, r := range g.runs {
			for trace := range r.count {
				blank.Add(r.first + trace)
			}
		}
	}
	if err == nil && len(s.Gathers) == 0 {
		if s.offGrid.Count > 0 {
			return errors.New("no trace lies on the grid; leave out o3=, n3= and the like to see where they are")
		}
		return errAuxiliary
	}
	s.Auxiliary, s.Blank = auxiliary, blank
	return err
}

// isPadding reports whether a gather has only dead or empty traces.
func (s *Sorter) isPadding(g *gatherIndex) bool {
	var h segy.Header
	samples := make([]float32, s.reader.Samples)
	for _, r := range g.runs {
		for trace := range r.count {
			if _, _, err := survey.ReadTrace(s.reader, r.first+trace, &h, samples); err != nil || !h.IsDead() && !survey.IsZero(samples) {
				return false
			}
		}
	}
	return true
}

// identify returns the gather of a trace, and whether the grid has it.
func (s *Sorter) identify(h *segy.Header) (id [survey.MaxKeys]float64, inside bool) {
	for i, a := range s.Gather {
		id[i] = a.Value(h)
	}
	for i := 1; s.Binned() && i < len(s.Place); i++ {
		axis := s.Grid[i]
		id[i] = math.Round(StepsAlong(axis, s.Place[i].Value(h)))
		if !(id[i] >= 0 && id[i] < float64(axis.N)) {
			return id, false
		}
	}
	return id, true
}

func StepsAlong(axis rsf.Axis, value float64) float64 { return (value - axis.Origin) / axis.Step }

// members reads the positions of a gather's traces, in file order.
func (s *Sorter) members(g *gatherIndex) ([]member, error) {
	var header segy.Header
	members := make([]member, 0, g.Traces)
	for _, r := range g.runs {
		for trace := r.first; trace < r.first+r.count; trace++ {
			m := member{trace: trace, position: gather.Position{float64(len(members))}}
			if s.Keyed() {
				if err := s.reader.Header(trace, &header); err != nil {
					return nil, err
				}
				m.position, m.dead = s.PositionOf(&header), header.IsDead()
				m.position[0] -= s.base(g)
			}
			members = append(members, m)
		}
	}
	return members, nil
}

// signOffsets replaces key=offset by the signed offset, where offsets without a
// sign would fold a split spread onto itself.
func (s *Sorter) signOffsets() error {
	if len(s.Place) != 1 || !s.Place[0].Is(segy.Offset) || s.Options.Axes[0].Origin != nil && *s.Options.Axes[0].Origin >= 0 {
		return nil
	}
	if offsets := s.Place[0].ExtentIn(s.sample); offsets.Low < 0 || !s.isSplitSpread() {
		return nil
	}
	s.Env.Warnf("the offsets have no sign, so each trace's side of the source comes from gx, gy, sx and sy, as with key=soffset")
	s.Place[0], _ = survey.ParseAttribute("soffset", false, s.Frame)
	return s.index()
}

// isSplitSpread reports whether the fullest gather lies along a line, on both sides of its source.
func (s *Sorter) isSplitSpread() bool {
	f := survey.FindFrame(s.sample, nil, nil)
	members, err := s.members(s.Fullest())
	if err != nil || f.Stacked != survey.NoPoint {
		return false
	}
	var h segy.Header
	var x, y survey.Extent
	for _, m := range members {
		if s.reader.Header(m.trace, &h) == nil && !h.IsDead() {
			v := f.Locate(&h, survey.OffsetVector)
			if offset := h.Value(segy.Offset); math.Abs(cmplx.Abs(v)-offset) > 1+2*f.Quantum(&h)+0.02*offset {
				return false
			}
			x.Add(real(v))
			y.Add(imag(v))
		}
	}
	if x.Low >= 0 || x.High <= 0 || max(y.High, -y.Low) > x.Width()/10 {
		return false
	}
	*s.Frame = f
	return true
}

func (s *Sorter) Fullest() *gatherIndex {
	return slices.MaxFunc(s.Gathers, func(a, b *gatherIndex) int { return a.Traces - b.Traces })
}

// descending reports whether axis 2 runs from high values of the key to low.
func (s *Sorter) descending() bool {
	if step := s.Options.Axes[0].Step; step != 0 || s.Binned() {
		return step < 0
	}
	return s.down > s.up && (!s.Regrouped || s.down > 4*s.up+len(s.Gathers))
}

// base returns the value of the key that a gather's positions count from.
func (s *Sorter) base(g *gatherIndex) float64 {
	switch {
	case !s.Options.Relative:
		return 0
	case s.descending():
		return g.High
	}
	return g.Low
}

func (s *Sorter) Axes() []rsf.Axis { return s.Grid }

// unit returns the unit of an attribute, or "" if the file does not say.
func (s *Sorter) unit(a survey.Attribute) string {
	angular, _ := s.Frame.Coding.AngularUnit(s.sample)
	switch {
	case angular != "" && a.Point != survey.NoPoint:
		return "m"
	case angular != "" && a.IsCoordinate():
		return angular
	case a.IsLength():
		return s.reader.LengthUnit()
	}
	return ""
}

// constantKey explains that the key cannot place traces, and names some that can.
func (s *Sorter) constantKey() error {
	g := s.Fullest()
	if g.Traces == 1 && len(s.Gather) > 0 {
		return fmt.Errorf("each gather of gather=%s has one trace; choose a key that a gather's traces share, such as fldr or cdp", survey.JoinNames(s.Gather))
	}
	end := g.runs[len(g.runs)-1]
	remedy := "leave key= out to keep the file's order"
	if varying := s.differences(g.runs[0].first, end.first+end.count-1, nil); varying != "" {
		remedy = "these keys do: " + varying
	}
	return fmt.Errorf("key=%s never varies within a gather (it is %g), so it cannot place the traces; %s", s.Place[0], g.Low, remedy)
}

// differences names the first few keys in which two traces differ.
func (s *Sorter) differences(a, b int64, except []segy.Key) string {
	var first, second segy.Header
	if errors.Join(s.reader.Header(a, &first), s.reader.Header(b, &second)) != nil {
		return ""
	}
	var names []string
	for key := range segy.Key(segy.NumKeys) {
		if first[key] != second[key] && !s.Uses(key) && !slices.Contains(except, key) && len(names) < 6 {
			names = append(names, key.String())
		}
	}
	return strings.Join(names, ", ")
}
