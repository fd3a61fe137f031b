// Package places chooses the sources and receivers at which a prestack survey is to have traces.
package places

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// most bounds the places, which are held in memory.
const most = 1 << 26

// placeBytes is the memory of each, in its shot and in the growing list.
const placeBytes = 120

func checkMemory(layout *headers.Layout, places float64, env task.Env) error {
	return survey.CheckMemory(env, layout.Bytes()+placeBytes*places, "the list of places")
}

// Options add places to those of the survey's own layout.
type Options struct {
	// Near continues the receiver lines to the source.
	Near bool
	// These divide the spacing of the shots, of the receivers, and of the lines of each. 0 is 1.
	Shots, Receivers, ShotLines, Lines int
	Midpoints                          MidpointOptions
	// OnlyNew leaves out the recorded places.
	OnlyNew bool
}

// Result is the places, and what became of the survey's own.
type Result struct {
	Pairs []headers.Pair
	// Recorded counts those that have a trace in the tfile, and Gaps those that its layout lacks.
	Recorded, Gaps int
}

// shot is a source with its receivers, in the order of their lines.
type shot struct {
	source complex128
	// number orders the shots. A new one has a number between its neighbours'.
	number   float64
	stations []station
}

// station is a receiver of one shot.
type station struct {
	at       complex128
	recorded bool
}

// Choose returns the places, shot by shot, and then any regular midpoints.
func Choose(layout *headers.Layout, options Options, env task.Env) (Result, error) {
	shots, result, err := readShots(layout, env)
	if err != nil {
		return result, err
	}
	s := &spread{shots: shots, quantum: math.Sqrt2 * layout.Frame.Quantum(&layout.Sample[0])}
	growth := float64(result.Recorded + result.Gaps)
	for _, factor := range []int{options.Shots, options.Receivers, options.ShotLines, options.Lines} {
		growth *= float64(max(1, factor))
	}
	if growth > most {
		return result, fmt.Errorf("that would be some %.2g traces, and the limit is %d; ask for fewer, or take a part of the survey at a time", growth, most)
	}
	if err := checkMemory(layout, growth, env); err != nil {
		return result, err
	}
	if err := s.densify(options); err != nil {
		return result, err
	}
	for _, shot := range s.shots {
		for _, receiver := range shot.stations {
			if !receiver.recorded || !options.OnlyNew {
				result.Pairs = append(result.Pairs, headers.Pair{shot.source, receiver.at})
			}
		}
	}
	if options.Midpoints.wanted() {
		regular, err := regularMidpoints(layout, s, options.Midpoints, len(result.Pairs), env)
		if err != nil {
			return result, err
		}
		if options.OnlyNew && options.Shots+options.Receivers+options.ShotLines+options.Lines <= 4 && !options.Near {
			result.Pairs, result.Gaps = nil, 0 // the regular places stand in for the whole layout
		}
		// A regular place that is there already is listed once.
		listed := map[headers.Pair]bool{}
		for _, pair := range result.Pairs {
			listed[pair] = true
		}
		result.Pairs = append(result.Pairs, slices.DeleteFunc(regular, func(pair headers.Pair) bool { return listed[pair] })...)
	}
	if options.OnlyNew {
		result.Recorded = 0
	}
	if len(result.Pairs) == 0 {
		return result, errors.New("the layout has no gap, so recorded=n leaves no place; ask for more, as with shots=2")
	}
	return result, nil
}

// readShots gathers the layout's places by their source. A trace that has no place in the layout ends its shot's list.
func readShots(layout *headers.Layout, env task.Env) (shots []*shot, result Result, err error) {
	index := map[[2]complex128]*shot{}
	add := func(h *segy.Header, recorded bool) {
		pair, number := headers.PairOf(layout.Frame, h), float64(cmp.Or(h[segy.Record], h[survey.ShotKeys[1]]))
		// The traces of a shot whose source was surveyed for each of them stay apart, since the places must be exact.
		key := [2]complex128{pair[0], complex(number, 0)}
		if index[key] == nil {
			index[key] = &shot{source: pair[0], number: number}
			shots = append(shots, index[key])
		}
		index[key].stations = append(index[key].stations, station{pair[1], recorded})
	}
	err = layout.Each(nil, env, func(t *headers.PlannedTrace) {
		switch {
		case t.Row == headers.NewTrace:
			result.Gaps++
			add(&t.Header, false)
		case t.Revived != nil && !survey.HasCoordinates(&t.Header) && survey.HasCoordinates(t.Revived):
			result.Gaps++
			add(t.Revived, false)
		default:
			result.Recorded++
			add(&t.Header, true)
		}
	})
	var h segy.Header
	for _, trace := range layout.Aside {
		layout.Header(trace, &h)
		if layout.HasPair(trace) {
			result.Recorded++
			add(&h, true)
		}
	}
	if len(survey.Grouped(shots, func(s *shot) float64 { return s.number })) < len(shots) {
		for i, s := range shots {
			s.number = float64(i)
		}
	}
	slices.SortStableFunc(shots, byNumber)
	return shots, result, err
}

func byNumber(a, b *shot) int { return cmp.Compare(a.number, b.number) }
