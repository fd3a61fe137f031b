package places

import (
	"fmt"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Write reads a tfile, writes the places as a geometry file, and sums them up in a line.
func Write(in *rsf.Reader, options Options, create tfile.Create, env task.Env) (summary string, err error) {
	rows, err := tfile.OpenRows(func(string) (*rsf.Reader, error) { return in, nil }, "")
	if err != nil {
		return "", err
	}
	from, err := tfile.LoadSource(rows.Header)
	if err != nil {
		return "", fmt.Errorf("%s: %w", rows.Name, err)
	}
	layout, err := headers.ReadLayout(rows, from, env)
	if err != nil {
		return "", err
	}
	result, err := Choose(layout, options, env)
	if err != nil {
		return "", err
	}
	unit, traceBytes := rows.Header.Text("unit"), segy.TraceHeaderBytes+4*layout.Sample[0].Samples()
	if from.Layout != nil {
		unit, traceBytes = from.Layout.LengthUnit(), from.Layout.TraceBytes(from.Layout.Samples)
	}
	header := binning.PairHeader(*layout.Frame, unit, rsf.Axis{N: len(result.Pairs), Step: 1, Label: "Place"})
	header.SetInt("places", len(result.Pairs))
	header.SetInt("places_recorded", result.Recorded)
	out, err := create(header)
	for i := 0; err == nil && i < len(result.Pairs); i++ {
		position := result.Pairs[i].Position()
		err = out.WriteDoubles(position[:])
	}
	return fmt.Sprintf("%d traces, %s as SEG-Y: %d recorded, %d in gaps of the layout, and %d more", len(result.Pairs),
		survey.SizeText(float64(len(result.Pairs))*float64(traceBytes)), result.Recorded, result.Gaps, len(result.Pairs)-result.Recorded-result.Gaps), err
}
