package stations

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// identity is what a trace's header says of where it was recorded.
type identity struct {
	auxiliary                              bool
	record, sourcePoint, channel, midpoint int32
	station                                float64 // of the receiver; NaN if it has none
}

// matching is one way to find a row for each trace.
type matching struct {
	how string
	// doubt says why it may be wrong although it finds rows.
	doubt string
	find  func(identity) *station
	// fault is an error if this is the way chosen.
	fault error
}

// survey is the traces that are to be placed.
type survey struct {
	traces []identity
	// The distinct values among the traces that are not auxiliary: records in the file's order, and the others sorted.
	records, sourcePoints, channels []int32
	stations                        []float64
}

func (s *survey) found(m matching) (count, of int) {
	for _, id := range s.traces {
		if !id.auxiliary {
			of++
			if m.find(id) != nil {
				count++
			}
		}
	}
	return count, of
}

// choose takes the way that finds most traces, and of equals the first. It must find half of them.
func (s *survey) choose(ways ...matching) (best matching, exists bool) {
	most := 0
	for _, m := range ways {
		if count, of := s.found(m); count > most && 2*count >= of {
			best, most = m, count
		}
	}
	return best, most > 0
}

// byNumber finds the row whose number equals a trace's.
func byNumber(how string, rows []*station, ofRow func(*station) float64, ofTrace func(identity) float64) matching {
	m, index := matching{how: how}, map[float64]*station{}
	for _, row := range rows {
		number := ofRow(row)
		if other := index[number]; other != nil && other.at != row.at {
			m.fault = fmt.Errorf("lines %d and %d give the number %g to two places; correct one", other.line, row.line, number)
		} else if !math.IsNaN(number) {
			index[number] = row
		}
	}
	m.find = func(id identity) *station { return index[ofTrace(id)] }
	return m
}

// rowAt counts from 1.
func rowAt(rows []*station, place float64) *station {
	if place >= 1 && place <= float64(len(rows)) && place == math.Round(place) {
		return rows[int(place)-1]
	}
	return nil
}

func stationNumber(s *station) float64  { return s.number }
func shotNumber(s *station) float64     { return s.shot }
func receiverNumber(s *station) float64 { return s.receiver }
func recordOf(id identity) float64      { return float64(id.record) }
func sourcePointOf(id identity) float64 { return float64(id.sourcePoint) }
func channelOf(id identity) float64     { return float64(id.channel) }
func stationOf(id identity) float64     { return id.station }

// matchSources finds the row of each trace's shot, among those of shots or else among all.
func (s *survey) matchSources(shots, all []*station) (matching, error) {
	ways := []matching{byNumber("shot numbers match fldr", shots, shotNumber, recordOf)}
	// A source station that never changes was not entered in the field.
	if len(s.sourcePoints) > 1 || len(s.records) == 1 && s.sourcePoints[0] != 0 {
		if len(shots) == 0 {
			shots = all
		}
		ways = append(ways, byNumber("shot numbers match the source's station (ep)", shots, shotNumber, sourcePointOf),
			byNumber("the source's station (ep) names its row", shots, stationNumber, sourcePointOf))
	}
	shots = slices.DeleteFunc(slices.Clone(shots), func(row *station) bool { return !row.hasSource })
	ways = append(ways, byNumber("the shots' station numbers match fldr", shots, stationNumber, recordOf))
	if m, exists := s.choose(ways...); exists {
		return m, m.fault
	}
	if len(shots) == len(s.records) {
		order := map[int32]*station{}
		for i, record := range s.records {
			order[record] = shots[i]
		}
		return matching{
			how: "shots are taken in the records' order", doubt: "no number of a shot matches the records'",
			find: func(id identity) *station { return order[id.record] },
		}, nil
	}
	return matching{}, fmt.Errorf("it does not say where most of the records were shot, whose numbers (fldr) are %d to %d; "+
		"put those in a column named shot, or give the shots' table with sources=", slices.Min(s.records), slices.Max(s.records))
}

// matchReceivers finds the row of each trace's geophone.
func (s *survey) matchReceivers(rows []*station, sources matching) (matching, error) {
	if len(rows) == 0 {
		return matching{}, errors.New("none of its rows has a geophone")
	}
	ways := []matching{s.bySpread(rows, sources), byNumber("channels match tracf", rows, func(s *station) float64 { return s.channel }, channelOf)}
	if m, exists := s.choose(ways...); exists {
		return m, m.fault
	}
	// Rows that name a shot and say nothing of a geophone may have had none.
	if others := slices.DeleteFunc(slices.Clone(rows), func(row *station) bool { return row.hasSource }); len(others) == len(s.channels) {
		rows = others
	}
	ways = nil
	numbered := slices.ContainsFunc(rows, func(row *station) bool { return !math.IsNaN(row.receiver) })
	if len(s.stations) > 1 && numbered {
		ways = append(ways, byNumber("receivers have their station's number in the records", rows, receiverNumber, stationOf))
	} else if len(s.stations) > len(s.channels) {
		ways = append(ways, matching{how: "the receivers' station numbers count the rows", find: func(id identity) *station { return rowAt(rows, id.station) }})
	}
	if m, exists := s.choose(ways...); exists {
		return m, m.fault
	}
	inOrder := matching{how: "channel k is the k-th geophone", find: func(id identity) *station { return rowAt(rows, channelOf(id)) }}
	if len(rows) == len(s.channels) {
		inOrder.find = func(id identity) *station {
			if rank, known := slices.BinarySearch(s.channels, id.channel); known {
				return rows[rank]
			}
			return nil
		}
	}
	m, exists := s.choose(byNumber("channel k is at station k", rows, receiverNumber, channelOf), inOrder)
	last := s.channels[len(s.channels)-1]
	if !exists {
		return m, fmt.Errorf("it has %d geophones, which do not match the channels (tracf) %d to %d; put those in a column named channel", len(rows), s.channels[0], last)
	}
	if len(rows) > max(int(last), len(s.channels)) {
		m.doubt = fmt.Sprintf("it has %d geophones for %d channels, and no column named first or channel", len(rows), len(s.channels))
	}
	return m, m.fault
}

// bySpread counts the channels along the rows, from the first geophone that each shot's row names.
func (s *survey) bySpread(rows []*station, sources matching) matching {
	places := map[float64]float64{}
	for i, row := range rows {
		if !math.IsNaN(row.receiver) {
			places[row.receiver] = float64(i + 1)
		}
	}
	return matching{how: "channels count from each shot's first geophone", find: func(id identity) *station {
		shot := sources.find(id)
		if shot == nil || id.channel < 1 || shot.count > 0 && channelOf(id) > shot.count {
			return nil
		}
		first, named := places[shot.first]
		if !named {
			first = shot.first
		}
		if first < 1 {
			return nil
		}
		return rowAt(rows, first+channelOf(id)-1)
	}}
}
