package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

const defaultText = `C 1 WRITTEN BY SFEXPORT, PART OF TRACEFILL
C 2 A TRACE WITH "FILL" IN ITS HEADER WAS COMPUTED, NOT RECORDED` + "\n"

// secondsPer converts the unit of axis 1. By custom, depth in metres or feet
// takes the place of time in milliseconds.
var secondsPer = map[string]float64{
	"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "m": 1e-3, "ft": 1e-3,
}

// chooseLayout starts from the imported file's layout, and changes only what
// the options or the data demand.
func (e *exporter) chooseLayout(data *rsf.Header) error {
	if e.options.Transpose {
		return errors.New("transp= is for format=npy; in SEG-Y and SU time always comes first")
	}
	imported := e.source.layout
	su := e.options.Format == SU || e.options.Format == "" && imported != nil && imported.SU
	sameKind := imported != nil && imported.SU == su
	little := e.options.Endian == "little" || e.options.Endian == "" && (su && !sameKind || sameKind && imported.Codec.Little)
	switch {
	case sameKind && little == imported.Codec.Little:
		e.layout = imported.Clone()
	case su:
		e.layout, sameKind = segy.NewSULayout(little), false
	default:
		e.layout, sameKind = segy.NewLayout(defaultText, little), false
		if imported != nil && !imported.SU {
			e.layout.SetText(imported.Text())
			e.options.Type = cmp.Or(e.options.Type, imported.Codec.Type)
		}
	}
	if err := e.layout.SetType(cmp.Or(e.options.Type, e.layout.Codec.Type)); err != nil {
		return err
	}
	if e.options.Text != "" {
		if su {
			return errors.New("an SU file has no text header, so hfile= does not apply")
		}
		e.layout.SetText(e.options.Text)
	}
	return e.chooseSampling(data, sameKind)
}

func (e *exporter) chooseSampling(data *rsf.Header, sameKind bool) error {
	axis, imported := data.Axis(1), e.source.layout
	scale := cmp.Or(secondsPer[strings.ToLower(axis.Unit)], 1)
	micros := axis.Step * scale * 1e6
	e.start = axis.Origin * scale
	switch {
	case imported != nil && (!data.Has("d1") || imported.Micros == 0 && axis.Step == 1):
		micros = imported.Micros
	case !data.Has("d1") || micros <= 0:
		return fmt.Errorf("SEG-Y and SU need a positive sample interval, and the header has d1=%s; add one in seconds, such as d1=0.004", data.Text("d1"))
	}
	if sameKind && axis.N == imported.Samples && math.Abs(micros-imported.Micros) <= 1e-5*micros {
		return nil
	}
	e.restamp = true
	return e.layout.SetSampling(axis.N, micros)
}
