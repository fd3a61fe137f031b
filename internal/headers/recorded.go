package headers

import (
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
)

// recordedGather is the traces of one gather, which without gather= is the whole survey. New traces
// take their donors from all over it, so it is held in memory.
type recordedGather struct {
	first  int64 // row
	length int   // in rows, vacant ones included
	// headers has the traces, and rows the row of each, from the first.
	headers survey.Table
	rows    []int32

	// donors is nil until the gather has been fitted. Its numbers are those in headers.
	donors    *survey.SiteIndex[gather.Position]
	hasDonors bool
	// fit gives the fields, then the parts of m and h, from the position.
	fit    survey.LinearFit
	planar []int // the fields that it gives exactly, lengths aside
}

// donorSite is where a donor lies, with its keys scaled.
type donorSite = survey.Site[gather.Position]

// hold takes the gather's next row.
func (r *recordedGather) hold(row int64, h *segy.Header) {
	if !tfile.IsVacant(h) {
		r.headers.Add(h)
		r.rows = append(r.rows, int32(row-r.first))
	}
}

// bytes returns the memory that the gather takes once it is fitted.
func (r *recordedGather) bytes() float64 {
	const traceBytes = 4 + 40 + 8 // its row, its site, and its hash or its share of the boxes
	return r.headers.Bytes() + traceBytes*float64(r.headers.Len)
}

func (r *recordedGather) rowOf(trace int) int64 { return r.first + int64(r.rows[trace]) }

// find gives the header in a row, unless that is vacant.
func (r *recordedGather) find(row int64, h *segy.Header) bool {
	trace, found := slices.BinarySearch(r.rows, int32(row-r.first))
	if found {
		r.headers.Header(trace, h)
	}
	return found
}

// readGather makes the gather that begins at a row the recorded one.
func (g *scatter) readGather(first int64) error {
	r := &g.recorded
	if first != r.first {
		r.headers.Clear()
		*r = recordedGather{first: first, length: r.length, headers: r.headers, rows: r.rows[:0]}
		var h segy.Header
		for row := first; row < first+int64(r.length); row++ {
			if err := g.rows.Row(row, &h); err != nil {
				return err
			}
			r.hold(row, &h)
		}
	}
	if r.donors == nil {
		g.fitGather()
	}
	return nil
}

// fitGather indexes the recorded gather's donors, and finds the trend of their fields.
func (g *scatter) fitGather() {
	r := &g.recorded
	sites := make([]donorSite, 0, r.headers.Len)
	var sample survey.Reservoir
	var h segy.Header
	for trace := range r.headers.Len {
		r.headers.Header(trace, &h)
		if g.isDonor(r.rowOf(trace), &h) {
			sites = append(sites, donorSite{At: g.scaled(g.PositionOf(&h)), Number: int32(trace)})
			sample.Offer(&h)
		}
	}
	r.donors, r.hasDonors = survey.NewSiteIndex(sites, len(g.Place)), len(sites) > 0
	var inputs, outputs [][]float64
	for i := range sample.Headers {
		h := &sample.Headers[i]
		position, m, offset := g.PositionOf(h), g.Frame.Locate(h, survey.Midpoint), g.Frame.Locate(h, survey.OffsetVector)
		inputs, outputs = append(inputs, position[:len(g.Place)]), append(outputs, append(g.valuesOf(h), real(m), imag(m), real(offset), imag(offset)))
	}
	r.fit = survey.FitLinear(inputs, outputs)
	for k, a := range g.fields {
		if len(inputs) > r.fit.Rank+1 && !a.IsLength() && r.fit.Misfits[k] < 0.02 && a.ExtentIn(sample.Headers).Width() > 0 {
			r.planar = append(r.planar, k)
		}
	}
}

func (g *scatter) scaled(position gather.Position) gather.Position {
	for i := range position {
		position[i] *= g.scales[i]
	}
	return position
}

// nearest returns the recorded gather's donor that lies nearest a position.
func (g *scatter) nearest(position gather.Position) donorSite {
	site, _ := g.recorded.donors.Nearest(g.scaled(position))
	return site
}
