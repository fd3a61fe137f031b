package binning

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// harmlessSNR is the level, in dB below the signal, at which the error of moving
// traces is smaller than that of a good fill.
const harmlessSNR = 45

// placement records what putting traces on the grid did to them.
type placement struct {
	Auxiliary, Blank, offGrid survey.Findings // of the index
	tally
}

// tally is the part that each pass over the traces counts anew.
type tally struct {
	Collided, Displaced, Outside survey.Findings
	Unplaced                     survey.Findings // dead, with a key of zero
	rivals                       [2]int64        // the first two traces that collided
	Placed, Moved                int
	// squares sums the squared moves along each axis, in steps.
	squares gather.Position
}

func (s *Sorter) Each(visit func(int64) error) error {
	s.tally = tally{}
	if !s.Keyed() {
		return s.eachInTurn(visit)
	}
	places := make([]member, s.Grid[0].N)
	for _, g := range s.Gathers {
		if err := s.placeGather(places, g, &s.tally); err != nil {
			return err
		}
		for _, m := range places {
			if err := visit(m.trace); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachInTurn is Each for gathers whose traces keep their order, and are padded at the end.
func (s *Sorter) eachInTurn(visit func(int64) error) (err error) {
	for _, g := range s.Gathers {
		for _, r := range g.runs {
			for trace := r.first; trace < r.first+r.count && err == nil; trace++ {
				err = visit(trace)
			}
		}
		for place := g.Traces; place < s.Grid[0].N && err == nil; place++ {
			err = visit(NoTrace)
		}
	}
	return err
}

// placeGather gives each node to the nearest live trace, or else to a dead one.
func (s *Sorter) placeGather(places []member, g *gatherIndex, t *tally) error {
	members, err := s.members(g)
	for i := range places {
		places[i].trace = NoTrace
	}
	distance := func(m member) (sum float64) {
		for _, move := range s.moves(m, g) {
			sum += move * move
		}
		return sum
	}
	for _, m := range members {
		node := math.Round(StepsAlong(s.Grid[0], m.position[0]))
		if !(node >= 0 && node < float64(len(places))) {
			if m.dead && m.position[0]+s.base(g) == 0 {
				t.Unplaced.Add(m.trace)
			} else {
				t.Outside.Add(m.trace)
			}
			continue
		}
		holder := &places[int(node)]
		if holder.trace == NoTrace {
			*holder = m
			continue
		}
		if holder.dead && !m.dead || holder.dead == m.dead && distance(m) < distance(*holder) {
			m, *holder = *holder, m
		}
		t.Collided.Add(m.trace)
		if t.Collided.Count == 1 {
			t.rivals = [2]int64{m.trace, holder.trace}
		}
		s.Env.Logf("trace %d, at %g, collides with trace %d", m.trace, m.position[0], holder.trace)
	}
	rounding := s.rounding()
	for _, m := range places {
		if m.trace == NoTrace || m.dead {
			continue
		}
		farthest := 0.0
		for i, move := range s.moves(m, g) {
			if move > rounding[i] {
				farthest, t.squares[i] = max(farthest, move), t.squares[i]+move*move
			}
		}
		t.Placed++
		if farthest > 0 {
			t.Moved++
		}
		if farthest > farOff {
			t.Displaced.Add(m.trace)
		}
	}
	return err
}

// gridKeys returns the attribute of each axis that has one.
func (s *Sorter) gridKeys() []survey.Attribute {
	switch {
	case !s.Keyed():
		return nil
	case len(s.Gather) == 1 && s.Grid[1].Label != GatherLabel:
		return []survey.Attribute{s.Place[0], s.Gather[0]}
	}
	return s.Place
}

// moves returns how far a trace lies from its node along each axis, in steps.
func (s *Sorter) moves(m member, g *gatherIndex) (moves gather.Position) {
	axes := len(s.Place)
	if !s.Keyed() {
		return moves
	} else if len(s.Gather) == 1 && s.Options.Axes[1] != (AxisOptions{}) {
		m.position[1], axes = g.id[0], 2
	}
	for i := range axes {
		steps := StepsAlong(s.Grid[i], m.position[i])
		moves[i] = math.Abs(steps - math.Round(steps))
	}
	return moves
}

// rounding returns the move along each axis that the headers' own rounding explains.
func (s *Sorter) rounding() (steps gather.Position) {
	for i, a := range s.gridKeys() {
		steps[i] = 1e-6
		if a.IsLength() && len(s.sample) > 0 {
			quanta := 0.51
			if a.Point != survey.NoPoint {
				quanta = 1.5 // of two points, in two directions
			}
			steps[i] = min(farOff, quanta*a.Quantum(&s.sample[0])/math.Abs(s.Grid[i].Step))
		}
	}
	return steps
}

// Report says which traces were left out or moved, what that costs, and how to avoid it.
// The function read gives a trace of the data.
func (s *Sorter) Report(time rsf.Axis, read func(trace int64) ([]float32, error)) error {
	s.Auxiliary.Warn(s.Env, "auxiliary, and left out")
	s.Blank.Warn(s.Env, "left out for having no geometry in the header")
	s.Unplaced.Warn(s.Env, "dead, and left out for having no place in the header; key=tracf may keep such traces")
	s.offGrid.Warn(s.Env, "left out for lying outside the grid; o3=, n3= and the like set its ends")
	s.Outside.Warn(s.Env, "left out for lying outside the grid; o2= and n2= set its ends")
	s.Displaced.Warn(s.Env, fmt.Sprintf("over a quarter step off the grid (o2=%g d2=%g), and moved to the nearest place", s.Grid[0].Origin, s.Grid[0].Step))
	if s.Collided.Count > 0 {
		hint := ""
		if names := s.differences(s.rivals[0], s.rivals[1], survey.SequenceKeys); names != "" {
			hint = "; the first two differ in " + names + ", in case another key= or gather= is meant, or layout=y, which keeps data sets apart"
		}
		s.Collided.Warn(s.Env, fmt.Sprintf("left out for colliding with a trace nearer the grid, which loses %.2g %% of the data%s (verb=y lists them)",
			100*float64(s.Collided.Count)/float64(s.Collided.Count+s.Placed), hint))
	}
	cost, err := s.SnappingCost(time, read)
	if cost != "" {
		s.Env.Warnf("%s", cost)
	}
	if cost != "" || s.Collided.Count+s.Displaced.Count > 0 {
		s.Env.Warnf("to use every trace where it was recorded: < in.sgy %s > out.sgy", s.coordinatePipe())
	}
	return err
}

// coordinatePipe returns the commands that fill the survey's grid from the true positions.
func (s *Sorter) coordinatePipe() string {
	var importing, filling strings.Builder
	keys, gathers := s.Place, s.Gather
	if s.squares[1] > 0 && len(gathers) == 1 {
		keys, gathers = s.gridKeys(), nil
	}
	if len(gathers) > 0 {
		fmt.Fprintf(&importing, " gather=%s", survey.JoinNames(gathers))
	}
	names, relative := survey.JoinNames(keys), s.Options.Relative && keys[0].IsLength()
	if relative {
		names = "soffset" + strings.TrimPrefix(names, keys[0].Name)
	}
	fmt.Fprintf(&importing, " key=%s", names)
	if s.Options.Angle != nil {
		fmt.Fprintf(&importing, " rotate=%g", *s.Options.Angle)
	} else if !relative && !s.NeedsFrame() && slices.ContainsFunc(keys, survey.Attribute.IsCoordinate) {
		importing.WriteString(" rotate=0")
	}
	if origin := s.Options.Origin; origin != nil {
		fmt.Fprintf(&importing, " origin=%.12g,%.12g", origin[0], origin[1])
	}
	for i, axis := range s.Grid[:len(keys)] {
		filling.WriteString(GridParameters(i, axis, i > 0 || !s.Options.Relative))
	}
	return fmt.Sprintf("sfimport%s coord=c.rsf tfile=h.rsf | sftracefill coord=c.rsf%s | sfexport tfile=h.rsf", &importing, &filling)
}

// GridParameters returns those that give a filter axis i+2, rising, with or without its ends.
func GridParameters(i int, axis rsf.Axis, ends bool) string {
	text := fmt.Sprintf(" d%d=%.10g", i+2, math.Abs(axis.Step))
	if ends {
		text += fmt.Sprintf(" o%d=%.10g n%[1]d=%[3]d", i+2, min(axis.Origin, axis.Origin+float64(axis.N-1)*axis.Step), axis.N)
	}
	return text
}

// SnappingCost describes the error of moving traces, or returns "" if it is harmless.
// A trace u moved by δ steps across events of slope p is wrong by u(t + pδ) − u(t).
func (s *Sorter) SnappingCost(time rsf.Axis, read func(int64) ([]float32, error)) (string, error) {
	var share, squares, worst float64
	var detail string
	for axis, sum := range s.squares {
		if sum == 0 {
			continue
		}
		move := math.Sqrt(sum / float64(s.Placed))
		line, err := s.fullestLine(axis, time.N, read)
		if err != nil {
			return "", err
		}
		part, typical, period := movingError(line, move)
		share, squares = share+part, squares+sum
		if part > worst {
			worst, detail = part, fmt.Sprintf("%.2g samples a trace and periods of %.2g samples", typical, period)
			if time.Step > 0 {
				detail = fmt.Sprintf("%.2g ms a trace and %.3g Hz", 1000*typical*time.Step, 1/(period*time.Step))
			}
		}
	}
	snr := -10 * math.Log10(share)
	if !(snr < harmlessSNR) {
		return "", nil
	}
	return fmt.Sprintf("%d traces were moved to the grid, by %.2g of a step (rms); at the data's %s, that costs an error %.0f dB below the signal, which no fill can undo",
		s.Moved, math.Sqrt(squares/float64(s.Moved)), detail, max(0, snr)), nil
}

// fullestLine returns a well-filled run of nodes along an axis, through the fullest gather.
func (s *Sorter) fullestLine(axis, samples int, read func(int64) ([]float32, error)) (*gather.Gather, error) {
	const longest = 96
	quiet := *s
	quiet.Env = task.Env{}
	middle := slices.Index(s.Gathers, s.Fullest())
	from, count, stride := middle, 1, 1
	if axis > 0 {
		for _, earlier := range s.Grid[1:axis] {
			stride *= earlier.N
		}
		node := middle / stride % s.Grid[axis].N
		count = min(longest, s.Grid[axis].N)
		from -= stride * (node - max(0, min(node-count/2, s.Grid[axis].N-count)))
	}
	rows := make([][]member, count)
	for i := range rows {
		rows[i] = make([]member, s.Grid[0].N)
		if err := quiet.placeGather(rows[i], s.Gathers[from+i*stride], new(tally)); err != nil {
			return nil, err
		}
	}
	lines := slices.Collect(slices.Chunk(rows[0], longest))
	if axis > 0 {
		lines = make([][]member, s.Grid[0].N)
		for _, row := range rows {
			for j, m := range row {
				lines[j] = append(lines[j], m)
			}
		}
	}
	absent := func(m member) bool { return m.trace == NoTrace || m.dead }
	best := slices.MaxFunc(lines, func(a, b []member) int {
		return cmp.Compare(len(slices.DeleteFunc(slices.Clone(a), absent)), len(slices.DeleteFunc(slices.Clone(b), absent)))
	})
	line := gather.New(samples, len(best))
	for i, m := range best {
		if !absent(m) {
			trace, err := read(m.trace)
			if err != nil {
				return nil, err
			}
			copy(line.Trace(i), trace)
		}
	}
	return line, nil
}

// movingError returns the share of the energy that moving every trace by that many steps
// gets wrong, with the rms slope in samples a trace and the dominant period in samples.
func movingError(line *gather.Gather, move float64) (share, typical, period float64) {
	mask := gather.Detect(line)
	field, err := slope.Scan(line, mask, slope.ScanOptions{}, task.Env{})
	if err != nil {
		return 0, 0, 0
	}
	var energy, wrong, slopes float64
	var traces [][]float32
	for _, ix := range mask.RecordedTraces() {
		trace, p := line.Trace(ix), field.Slope.Trace(ix)
		for it, v := range trace {
			power := float64(v) * float64(v)
			wrong += math.Pow(float64(signal.SincAt(trace, float32(it)+p[it]*float32(move))-v), 2)
			energy, slopes = energy+power, slopes+power*float64(p[it]*p[it])
		}
		traces = append(traces, trace)
	}
	if !(energy > 0) {
		return 0, 0, 0
	}
	return wrong / energy, math.Sqrt(slopes / energy), signal.DominantPeriod(traces)
}
