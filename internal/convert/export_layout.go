package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/tracefill/tracefill/lib/sample"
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
	imported := e.source.Layout
	su := e.options.Format == SU || e.options.Format == "" && imported != nil && imported.SU
	sameKind := imported != nil && imported.SU == su
	little := e.options.Endian == "little" || e.options.Endian == "" && (su && !sameKind || sameKind && imported.Codec.Little)
	switch {
	case sameKind:
		e.layout = imported.Clone()
	case su:
		e.layout = segy.NewSULayout(little)
	default:
		e.layout = segy.NewLayout(defaultText, little)
		e.layout.SetLengthUnit(cmp.Or(e.lengthUnit, data.Axis(2).Unit))
	}
	if err := e.layout.SetCodec(sample.Codec{Type: cmp.Or(e.options.Type, e.layout.Codec.Type), Little: little}); err != nil {
		return err
	}
	if e.options.Text != "" {
		if su {
			return errors.New("an SU file has no text header, so hfile= does not apply")
		}
		e.replaceText(e.options.Text)
	}
	return e.chooseSampling(data, sameKind)
}

// replaceText sets the text header, and says what of the text it cannot hold.
func (e *exporter) replaceText(text string) {
	const cards, columns = 40, 80
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text)
	}
	text = strings.NewReplacer("\t", " ", "\uFEFF", "").Replace(text)
	e.layout.SetText(text)
	var lines []string
	for line := range strings.Lines(text) {
		for runes := []rune(strings.TrimRight(line, "\r\n")); ; runes = runes[columns:] {
			lines = append(lines, string(runes[:min(len(runes), columns)]))
			if len(runes) <= columns {
				break
			}
		}
	}
	var lost []rune
	for _, r := range strings.Join(lines[:min(cards, len(lines))], "") {
		if _, known := charmap.CodePage037.EncodeRune(r); !known && !slices.Contains(lost, r) {
			lost = append(lost, r)
		}
	}
	if lost != nil {
		e.env.Warnf("hfile= has letters that EBCDIC lacks, which became \"?\": %.20s", string(lost))
	}
	// What sfimport hfile= wrote goes on with the extended text headers, which the file keeps.
	words := func(lines []string) []string {
		return strings.Fields(strings.Join(lines[min(cards, len(lines)):], " "))
	}
	if rest := words(lines); len(rest) > 0 && !slices.Equal(rest, words(strings.Split(e.layout.Text(), "\n"))) {
		e.env.Warnf("hfile= makes %d lines of up to %d characters, and the text header holds %d; the rest is left out", len(lines), columns, cards)
	}
}

func (e *exporter) chooseSampling(data *rsf.Header, sameKind bool) error {
	axis, imported := data.Axis(1), e.source.Layout
	scale := cmp.Or(secondsPer[strings.ToLower(axis.Unit)], 1)
	micros := axis.Step * scale * 1e6
	e.start = axis.Origin * scale
	switch {
	case imported != nil && (!data.Has("d1") || imported.Micros == 0 && axis.Step == 1):
		micros = imported.Micros
	case !data.Has("d1") || micros <= 0:
		return fmt.Errorf("SEG-Y and SU need a positive sample interval, and the header has d1=%s; add one in seconds, such as d1=0.004", data.Text("d1"))
	}
	samples, levelling := axis.N, &e.restoring
	*levelling = e.source.Levelling
	if levelling.Samples > 0 {
		// Each trace gets its own delay back, unless axis 1 has changed.
		if axis.N == levelling.Samples && math.Abs(axis.Step*scale/levelling.Step-1) <= 1e-5 {
			samples = imported.Samples
		} else {
			levelling.Samples = 0
		}
	}
	if sameKind && samples == imported.Samples && math.Abs(micros-imported.Micros) <= 1e-5*micros {
		return nil
	}
	e.restamp = true
	return e.layout.SetSampling(samples, micros)
}
