package places

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
)

// spread is a survey that is being made denser.
type spread struct {
	shots   []*shot
	quantum float64
}

func (s *spread) densify(o Options) error {
	if o.Shots > 1 && !s.addShots(o.Shots) {
		return errors.New("shots= needs at least two shots along a line, and the survey has none; receivers= makes a single shot denser")
	}
	if o.ShotLines > 1 && !s.addShotLines(o.ShotLines) {
		return errors.New("shotlines= needs lines of shots that run side by side, and the survey has none; shots= adds shots along a line")
	}
	for _, step := range []struct {
		wanted  bool
		add     func(*shot, [][]station) [][]station
		refusal string
	}{
		{o.Near, s.withNearOffsets, ""},
		{o.Lines > 1, func(_ *shot, lines [][]station) [][]station { return withLines(lines, o.Lines) },
			"lines= needs cables or receiver lines that run side by side, and the survey has none; shotlines= adds lines of shots"},
		{o.Receivers > 1, func(_ *shot, lines [][]station) [][]station { return withReceivers(lines, o.Receivers) },
			"receivers= needs at least two receivers along a line, and the survey has none; shots= adds shots"},
	} {
		added := false
		for i := 0; step.wanted && i < len(s.shots); i++ {
			shot := s.shots[i]
			before := len(shot.stations)
			shot.stations = slices.Concat(step.add(shot, s.receiverLines(shot))...)
			added = added || len(shot.stations) > before
		}
		if step.wanted && !added && step.refusal != "" {
			return errors.New(step.refusal)
		}
	}
	return nil
}

// receiverLines divides a shot's receivers. One that lies on no line is a line of its own.
func (s *spread) receiverLines(shot *shot) (lines [][]station) {
	chain := survey.Chain{Quantum: s.quantum}
	for _, receiver := range shot.stations {
		chain.Points = append(chain.Points, receiver.at)
	}
	runs, _ := chain.Runs(len(chain.Points))
	onLine := make([]bool, len(chain.Points))
	for _, run := range runs {
		for i, member := range run.Members {
			// What the layout left open, as around a source, is no gap to subdivide.
			if i == 0 || run.Nodes[i] > run.Nodes[i-1]+1 {
				lines = append(lines, nil)
			}
			lines[len(lines)-1], onLine[member] = append(lines[len(lines)-1], shot.stations[member]), true
		}
	}
	for i, placed := range onLine {
		if !placed {
			lines = append(lines, []station{shot.stations[i]})
		}
	}
	return lines
}

func mix(a, b complex128, share float64) complex128 { return a + (b-a)*complex(share, 0) }

func withReceivers(lines [][]station, factor int) [][]station {
	for k, line := range lines {
		lines[k] = line[:1:1]
		for i, next := range line[1:] {
			for part := 1; part < factor && next.at != line[i].at; part++ {
				lines[k] = append(lines[k], station{at: mix(line[i].at, next.at, float64(part)/float64(factor))})
			}
			lines[k] = append(lines[k], next)
		}
	}
	return lines
}

// withNearOffsets continues each line at its own spacing for as long as it comes nearer the source, and by no more than twice its length.
func (s *spread) withNearOffsets(shot *shot, lines [][]station) [][]station {
	const steering = 8 // receivers at the end that give the direction
	for k := range lines {
		for range 2 {
			slices.Reverse(lines[k])
			line := lines[k]
			if len(line) < 2 {
				continue
			}
			back, end := min(steering, len(line)-1), line[len(line)-1].at
			step := (end - line[len(line)-1-back].at) / complex(float64(back), 0)
			source := (shot.source - end) / step // in steps, along the line and across it
			for n := 1.0; n <= real(source)+0.25 && max(real(source), math.Abs(imag(source))) <= 2*float64(len(line)); n++ {
				at := end + step*complex(n, 0)
				if slices.ContainsFunc(slices.Concat(lines...), func(other station) bool { return cmplx.Abs(other.at-at) < cmplx.Abs(step)/2 }) {
					break
				}
				lines[k] = append(lines[k], station{at: at})
			}
		}
	}
	return lines
}

func withLines(lines [][]station, factor int) (denser [][]station) {
	points := make([][]complex128, len(lines))
	for k, line := range lines {
		for _, receiver := range line {
			points[k] = append(points[k], receiver.at)
		}
	}
	for k, line := range lines {
		denser = append(denser, line)
		for part, next := 1, nextLine(points, k); part < factor && next >= 0; part++ {
			var added []station
			for _, at := range points[k] {
				if foot, _, beside := footOn(points[next], at); beside {
					added = append(added, station{at: mix(at, foot, float64(part)/float64(factor))})
				}
			}
			denser = append(denser, added)
		}
	}
	return denser
}

// nextLine returns the nearest line that runs beside one, always on the same side, or -1.
func nextLine(lines [][]complex128, k int) (next int) {
	next, nearest := -1, math.Inf(1)
	way := func(line []complex128) complex128 { return line[len(line)-1] - line[0] }
	// Lines that run in opposite directions must agree on the side.
	reference := way(lines[slices.IndexFunc(lines, func(line []complex128) bool {
		return len(lines[k]) < 2 || isParallel(way(line), way(lines[k])) || &line[0] == &lines[k][0]
	})])
	for i, line := range lines {
		if i == k || len(line) < 2 || len(lines[k]) < 2 || !isParallel(way(line), way(lines[k])) {
			continue
		}
		for _, at := range []complex128{lines[k][len(lines[k])/2], lines[k][0], lines[k][len(lines[k])-1]} {
			foot, _, beside := footOn(line, at)
			across := imag((foot - at) * cmplx.Conj(reference) / complex(cmplx.Abs(reference), 0))
			if spacing := cmplx.Abs(way(line)) / float64(len(line)-1); beside && across > spacing/4 && across < nearest {
				next, nearest = i, across
			}
		}
	}
	return next
}

func isParallel(a, b complex128) bool { return math.Abs(imag(a/b)) < 0.25*math.Abs(real(a/b)) }

// footOn returns the place on a line that is abreast of a point, and the line's nearest member. It is beside the line if that is within half a step of its ends.
func footOn(line []complex128, at complex128) (foot complex128, nearest int, beside bool) {
	for i := range line {
		if cmplx.Abs(line[i]-at) < cmplx.Abs(line[nearest]-at) {
			nearest = i
		}
	}
	step := (line[len(line)-1] - line[0]) / complex(float64(len(line)-1), 0)
	along := real((at - line[nearest]) / step)
	return line[nearest] + step*complex(along, 0), nearest, float64(nearest)+along > -0.55 && float64(nearest)+along < float64(len(line))-0.45
}

// sourceLines returns the shots along each line, without those that were fired again.
func (s *spread) sourceLines() (lines [][]*shot) {
	var points []complex128
	var numbers []float64
	for i, shot := range s.shots {
		points, numbers = append(points, shot.source), append(numbers, float64(i))
	}
	for _, run := range survey.SourceLines(points, numbers, s.quantum) {
		var line []*shot
		for _, member := range run.Members {
			line = append(line, s.shots[member])
		}
		lines = append(lines, line)
	}
	return lines
}

// addShots puts shots between neighbours on a line.
func (s *spread) addShots(factor int) bool {
	before := len(s.shots)
	for _, line := range s.sourceLines() {
		for i, b := range line[1:] {
			for part := 1; part < factor; part++ {
				share := float64(part) / float64(factor)
				s.shots = append(s.shots, shotBetween(line[i], b, mix(line[i].source, b.source, share), share))
			}
		}
	}
	slices.SortStableFunc(s.shots, byNumber)
	return len(s.shots) > before
}

// addShotLines puts lines between neighbouring ones, after all other shots.
func (s *spread) addShotLines(factor int) bool {
	lines, before := s.sourceLines(), len(s.shots)
	points := make([][]complex128, len(lines))
	for k, line := range lines {
		for _, shot := range line {
			points[k] = append(points[k], shot.source)
		}
	}
	for k, line := range lines {
		for part, next := 1, nextLine(points, k); part < factor && next >= 0; part++ {
			for _, a := range line {
				if foot, nearest, beside := footOn(points[next], a.source); beside {
					share := float64(part) / float64(factor)
					s.shots = append(s.shots, shotBetween(a, lines[next][nearest], mix(a.source, foot, share), share))
				}
			}
		}
	}
	return len(s.shots) > before
}

// shotBetween returns a new shot a share of the way from one to another. If the two share their receivers,
// those lie on the ground, and it has the nearer shot's. If they move with the source, it has its own.
func shotBetween(a, b *shot, source complex128, share float64) *shot {
	nearer := a
	if share > 0.5 {
		nearer = b
	}
	onGround, inTow := map[complex128]bool{}, len(a.stations) == len(b.stations)
	for i, receiver := range a.stations {
		onGround[receiver.at] = true
		inTow = inTow && cmplx.Abs(b.stations[i].at-b.source-receiver.at+a.source) < cmplx.Abs(b.source-a.source)/2
	}
	shared := len(slices.DeleteFunc(slices.Clone(b.stations), func(receiver station) bool { return !onGround[receiver.at] }))
	// A streamer may lie where it lay a shot ago by chance, and a spread that rolls on looks towed.
	inTow = inTow || 4*shared < len(b.stations)
	added := &shot{source: source, number: a.number + share*(b.number-a.number)}
	for i, receiver := range nearer.stations {
		switch {
		case inTow && len(a.stations) == len(b.stations) && cmplx.Abs(b.stations[i].at-b.source-a.stations[i].at+a.source) < cmplx.Abs(receiver.at-nearer.source)/2:
			receiver.at = source + mix(a.stations[i].at-a.source, b.stations[i].at-b.source, share)
		case inTow:
			receiver.at += source - nearer.source
		}
		added.stations = append(added.stations, station{at: receiver.at})
	}
	return added
}
