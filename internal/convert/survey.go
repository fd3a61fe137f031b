package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

const (
	maxGatherKeys = 4
	// maxGridTraces bounds the places in a gather, and the number of gathers.
	maxGridTraces = 1 << 22
	// A grid with more than maxSparsity places a trace is taken for a mistake.
	maxSparsity = 100
	// farOff is the distance from a node, in steps, that earns a warning.
	farOff = 0.25
)

// survey sorts a file's traces into gathers and onto a grid. It keeps a few
// numbers for each run of neighbouring traces, and none for a single trace.
type survey struct {
	reader  *segy.Reader
	options GridOptions
	env     task.Env

	gatherKeys []segy.Key
	key        segy.Key
	keyed      bool // otherwise a trace's place is its turn in the gather
	gathers    []*gatherIndex
	rising     int // steps of the key from trace to trace: up less down

	traceAxis, gatherAxis rsf.Axis

	collided, astray, outside findings
}

// gatherIndex says where a gather's traces are. An empty gather has no runs.
type gatherIndex struct {
	id        [maxGatherKeys]float64
	runs      []run
	traces    int
	low, high float64 // of the key
}

type run struct{ first, count int64 }

// member is a trace of a gather.
type member struct {
	trace    int64
	position float64
	dead     bool
}

func newSurvey(reader *segy.Reader, options GridOptions, env task.Env) (*survey, error) {
	s := &survey{reader: reader, options: options, env: env, keyed: options.Key != ""}
	for _, step := range []func() error{s.parseKeys, s.index, s.layTraces, s.layGathers} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	env.Logf("%d gathers of %d places, from %s=%g in steps of %g",
		s.gatherAxis.N, s.traceAxis.N, s.traceAxis.Label, s.traceAxis.Origin, s.traceAxis.Step)
	return s, nil
}

func (s *survey) parseKeys() (err error) {
	if len(s.options.Gather) > maxGatherKeys {
		return fmt.Errorf("gather= takes at most %d keys", maxGatherKeys)
	}
	if s.gatherKeys, err = parseKeys(s.options.Gather); err != nil {
		return fmt.Errorf("gather=: %w", err)
	}
	if !s.keyed {
		if s.options.Origin != nil || s.options.Step != 0 || s.options.Count != 0 || s.options.Relative {
			return errors.New("o2=, d2=, n2= and relative= describe the grid of a header key; give key= too")
		}
		return nil
	}
	if s.key, err = segy.ParseKey(s.options.Key); err != nil {
		return fmt.Errorf("key=: %w", err)
	}
	return nil
}

func parseKeys(names []string) (keys []segy.Key, err error) {
	keys = make([]segy.Key, len(names))
	for i, name := range names {
		if keys[i], err = segy.ParseKey(name); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// index reads every header once. Gathers keep the order of their first traces.
func (s *survey) index() error {
	var header segy.Header
	var auxiliary findings
	var previous float64
	byID := map[[maxGatherKeys]float64]*gatherIndex{}
	for trace := range s.reader.Traces {
		if err := s.reader.Header(trace, &header); err != nil {
			return err
		}
		if header.IsAuxiliary() {
			auxiliary.add(trace)
			continue
		}
		var id [maxGatherKeys]float64
		for i, key := range s.gatherKeys {
			id[i] = header.Value(key)
		}
		g := byID[id]
		if g == nil {
			g = &gatherIndex{id: id, low: math.Inf(1), high: math.Inf(-1)}
			byID[id], s.gathers = g, append(s.gathers, g)
		}
		position := header.Value(s.key)
		if last := len(g.runs) - 1; last >= 0 && g.runs[last].first+g.runs[last].count == trace {
			g.runs[last].count++
			s.rising += cmp.Compare(position, previous)
		} else {
			g.runs = append(g.runs, run{trace, 1})
		}
		g.traces, previous = g.traces+1, position
		// A dead trace often has a blank header, which must not stretch the grid.
		if !header.IsDead() || position != 0 {
			g.low, g.high = min(g.low, position), max(g.high, position)
		}
	}
	if len(s.gathers) == 0 {
		return errors.New("every trace is flagged auxiliary (trid); import without gather= and key= to keep them")
	}
	auxiliary.warn(s.env, "auxiliary, and left out")
	return nil
}

// members reads the positions of a gather's traces, in file order.
func (s *survey) members(g *gatherIndex) ([]member, error) {
	var header segy.Header
	members := make([]member, 0, g.traces)
	for _, r := range g.runs {
		for trace := r.first; trace < r.first+r.count; trace++ {
			m := member{trace: trace, position: float64(len(members))}
			if s.keyed {
				if err := s.reader.Header(trace, &header); err != nil {
					return nil, err
				}
				m.position, m.dead = header.Value(s.key)-s.base(g), header.IsDead()
			}
			members = append(members, m)
		}
	}
	return members, nil
}

// descending reports whether axis 2 runs from high values of the key to low.
func (s *survey) descending() bool { return cmp.Or(s.options.Step, float64(s.rising)) < 0 }

// base returns the value of the key that a gather's positions count from.
func (s *survey) base(g *gatherIndex) float64 {
	switch {
	case !s.options.Relative || g.low > g.high:
		return 0
	case s.descending():
		return g.high
	}
	return g.low
}

func (s *survey) axes() []rsf.Axis {
	if len(s.gatherKeys) == 0 {
		return []rsf.Axis{s.traceAxis}
	}
	return []rsf.Axis{s.traceAxis, s.gatherAxis}
}

func (s *survey) each(visit func(int64) error) error {
	places := make([]member, s.traceAxis.N)
	for _, g := range s.gathers {
		members, err := s.members(g)
		if err != nil {
			return err
		}
		s.place(places, members)
		for _, m := range places {
			if err := visit(m.trace); err != nil {
				return err
			}
		}
	}
	s.astray.warn(s.env, fmt.Sprintf("over a quarter step off the grid (o2=%g d2=%g), and moved to the nearest place; a smaller d2= fits better",
		s.traceAxis.Origin, s.traceAxis.Step))
	s.collided.warn(s.env, "left out for colliding with a trace nearer the grid; give a smaller d2=, or another key= or gather= (verb=y lists them)")
	s.outside.warn(s.env, "left out for lying outside the grid; o2= and n2= set its ends (verb=y lists them)")
	return nil
}

// place gives each node to the nearest live trace, or else to a dead one.
func (s *survey) place(places, members []member) {
	for i := range places {
		places[i].trace = noTrace
	}
	steps := func(m member) float64 { return (m.position - s.traceAxis.Origin) / s.traceAxis.Step }
	misfit := func(m member) float64 { return math.Abs(steps(m) - math.Round(steps(m))) }
	for _, m := range members {
		node := math.Round(steps(m))
		if !(node >= 0 && node < float64(len(places))) {
			s.outside.add(m.trace)
			s.env.Logf("trace %d, at %g, is outside the grid", m.trace+1, m.position)
			continue
		}
		holder := &places[int(node)]
		if holder.trace == noTrace {
			*holder = m
			continue
		}
		if holder.dead && !m.dead || holder.dead == m.dead && misfit(m) < misfit(*holder) {
			m, *holder = *holder, m
		}
		s.collided.add(m.trace)
		s.env.Logf("trace %d, at %g, collides with trace %d", m.trace+1, m.position, holder.trace+1)
	}
	for _, m := range places {
		if m.trace != noTrace && misfit(m) > farOff {
			s.astray.add(m.trace)
		}
	}
}

// layGathers describes axis 3, and with GatherStep adds the empty gathers.
func (s *survey) layGathers() error {
	step := s.options.GatherStep
	s.gatherAxis = rsf.Axis{N: len(s.gathers), Step: 1, Label: "Gather"}
	if len(s.gatherKeys) != 1 {
		if step != 0 {
			return errors.New("d3= needs exactly one key in gather=")
		}
		return nil
	}
	label, unit := s.describe(s.gatherKeys[0])
	if step == 0 {
		origin := s.gathers[0].id[0]
		step = cmp.Or((s.gathers[len(s.gathers)-1].id[0]-origin)/float64(max(1, len(s.gathers)-1)), 1)
		for i, g := range s.gathers {
			if math.Abs((g.id[0]-origin)/step-float64(i)) > farOff {
				return nil // uneven, so the axis only counts
			}
		}
		s.gatherAxis = rsf.Axis{N: len(s.gathers), Origin: origin, Step: step, Label: label, Unit: unit}
		return nil
	}
	slices.SortFunc(s.gathers, func(a, b *gatherIndex) int { return cmp.Compare(a.id[0]/step, b.id[0]/step) })
	origin := s.gathers[0].id[0]
	var laid []*gatherIndex
	for _, g := range s.gathers {
		steps := (g.id[0] - origin) / step
		node := math.Round(steps)
		switch {
		case node >= maxGridTraces:
			return fmt.Errorf("d3=%g makes over %d gathers, which is the limit; give a larger step", step, maxGridTraces)
		case int(node) < len(laid) || math.Abs(steps-node) > farOff:
			return fmt.Errorf("the gather at %s=%g has no place of its own on the grid from %g; give a smaller d3=", label, g.id[0], origin)
		}
		laid = append(append(laid, slices.Repeat([]*gatherIndex{{}}, int(node)-len(laid))...), g)
	}
	s.gathers, s.gatherAxis = laid, rsf.Axis{N: len(laid), Origin: origin, Step: step, Label: label, Unit: unit}
	return nil
}

func (s *survey) describe(key segy.Key) (label, unit string) {
	if key.IsLength() {
		return key.String(), s.reader.LengthUnit()
	}
	return key.String(), ""
}

// constantKey explains that the key cannot place traces, and names some that can.
func (s *survey) constantKey() error {
	g := slices.MaxFunc(s.gathers, func(a, b *gatherIndex) int { return a.traces - b.traces })
	if g.traces == 1 {
		return fmt.Errorf("each gather of gather=%s has one trace; choose a key that a gather's traces share, such as fldr or cdp",
			strings.Join(s.options.Gather, ","))
	}
	var first, last segy.Header
	end := g.runs[len(g.runs)-1]
	if err := errors.Join(s.reader.Header(g.runs[0].first, &first), s.reader.Header(end.first+end.count-1, &last)); err != nil {
		return err
	}
	var varying []string
	for key := range segy.Key(segy.NumKeys) {
		if first[key] != last[key] && key != s.key && len(varying) < 6 {
			varying = append(varying, key.String())
		}
	}
	remedy := "leave key= out to keep the file's order"
	if varying != nil {
		remedy = "these keys do: " + strings.Join(varying, ", ")
	}
	return fmt.Errorf("key=%s never varies within a gather (it is %g), so it cannot place the traces; %s", s.key, last.Value(s.key), remedy)
}
