// Package tfile stores trace headers, with all else that restores an imported file.
package tfile

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

const (
	// tfileVersion numbers the segy_ keys of a tfile and the originals' records.
	// Version 2 added levelling, lists, frames, and keys in any bytes. Version 3 added layouts,
	// geometries, traces that are set aside, and codings; a tfile without those is still version 2.
	tfileVersion = 3
	// PairNames are the keys of a geometry file.
	PairNames = "sx,sy,gx,gy"
	// HeadersKey names the tfile in the data's header, as in Madagascar.
	HeadersKey = "head"

	// FilledMark is what a new or filled trace has in its marking key: "FILL".
	FilledMark  = 0x46494c4c
	gapMark     = 0x564f4944 // "VOID"
	outsideMark = 0x4e4f4e45 // "NONE"

	// bytesPerKey keeps each line well within what Madagascar reads.
	bytesPerKey = 570
	maxTextSize = (segy.MaxTextRecords + 2) * segy.TextBytes
)

// DefaultMarkKey holds the marks.
var DefaultMarkKey = segy.MustKey("unass2")

// GapHeader is a tfile's row for a place that no trace took, and OutsideHeader for one that only pads the survey to a box.
var GapHeader, OutsideHeader = vacant(gapMark), vacant(outsideMark)

func vacant(mark int32) (h segy.Header) {
	h[segy.TraceID], h[DefaultMarkKey] = segy.Dummy, mark
	return h
}

// VacantRow returns the row for survey.Gap or survey.Outside.
func VacantRow(slot int64) segy.Header {
	if slot == survey.Outside {
		return OutsideHeader
	}
	return GapHeader
}

// IsVacant reports whether a row is one of those two.
func IsVacant(h *segy.Header) bool {
	return h[segy.TraceID] == segy.Dummy && (*h == GapHeader || *h == OutsideHeader)
}

// Source is what a tfile's RSF header remembers of the imported file.
type Source struct {
	Layout  *segy.Layout
	Start   float64 // time of the first sample, in seconds
	Gridded bool    // the traces were sorted, and the dead ones zeroed
	List    bool    // the keys give positions, and no grid
	survey.KeySet
	Levelling Levelling
	// Surveyed means that the rows are the slots of a survey's description, and Pairs that the list is a geometry.
	Surveyed, Pairs bool
	// SetKeys tell data sets apart, and Strays are the rows whose headers disagree with their neighbours'.
	SetKeys []segy.Key
	Strays  []int64
}

// SetLayout takes the keys and the strays of a survey.
func (s *Source) SetLayout(d *survey.Description) {
	numbers := func(fields []*survey.Field) (attributes []survey.Attribute) {
		for _, f := range fields {
			if !f.IsLength() && (d.Volume || !f.IsAny(survey.SequenceKeys)) {
				attributes = append(attributes, f.Attribute)
			}
		}
		return attributes
	}
	s.Gridded, s.Surveyed, s.KeySet = true, true, survey.KeySet{Gather: numbers(d.Gather), Place: numbers(d.Order), Frame: new(d.Frame)}
	for key := range segy.Key(segy.NumKeys) {
		if slices.ContainsFunc(d.SetKeys, func(f *survey.Field) bool { return f.Overlaps(survey.StandardAttribute(key)) }) {
			s.SetKeys = append(s.SetKeys, key)
		}
	}
	for slot, trace := range d.Slots {
		if _, isStray := slices.BinarySearch(d.Strays, trace); isStray {
			s.Strays = append(s.Strays, int64(slot))
		}
	}
}

var codingNames = []string{survey.Integers: "int", survey.Floats: "float", survey.DMS: "dms", survey.OffsetOnly: "offset"}

var stackedNames = []string{survey.NoPoint: "no", survey.SourcePoint: "sx", survey.ReceiverPoint: "gx", survey.BinPoint: "cdpx"}

// Store writes the source into a tfile's header.
func (s Source) Store(h *rsf.Header) {
	format, endian := "segy", "big"
	if s.Layout.SU {
		format = "su"
	}
	if s.Layout.Codec.Little {
		endian = "little"
	}
	version := tfileVersion - 1
	if s.Surveyed || s.Pairs || s.NeedsFrame() && s.Frame.Coding != survey.Integers {
		version++
	}
	h.SetInt("segy_version", version)
	h.SetText("segy_format", format)
	h.SetText("segy_endian", endian)
	h.SetText("segy_sample", string(s.Layout.Codec.Type))
	h.SetInt("segy_samples", s.Layout.Samples)
	h.SetFloat("segy_micros", s.Layout.Micros)
	h.SetFloat("segy_start", s.Start)
	h.SetInt("segy_extra", s.Layout.ExtraHeaders)
	if s.Layout.Ragged {
		h.SetText("segy_ragged", "y")
	}
	if s.Gridded {
		h.SetText("segy_key", survey.JoinNames(s.Place))
		h.SetText("segy_gather", survey.JoinNames(s.Gather))
	}
	if s.List {
		h.SetText("segy_list", "y")
	}
	if s.NeedsFrame() {
		h.SetFloat("segy_rotate", s.Frame.Angle)
		h.SetFloat("segy_x0", real(s.Frame.Origin))
		h.SetFloat("segy_y0", imag(s.Frame.Origin))
		h.SetFloat("segy_xscale", real(s.Frame.Scale))
		h.SetFloat("segy_yscale", imag(s.Frame.Scale))
		h.SetText("segy_stacked", stackedNames[s.Frame.Stacked])
		h.SetText("segy_coding", codingNames[s.Frame.Coding])
	}
	if s.Pairs {
		h.SetText("segy_geometry", "y")
	}
	if s.Surveyed {
		h.SetText("segy_layout", "y")
		h.SetText("segy_sets", strings.ReplaceAll(strings.Trim(fmt.Sprint(s.SetKeys), "[]"), " ", ","))
		strays, _ := binary.Append(nil, binary.LittleEndian, s.Strays[:min(len(s.Strays), maxTextSize/8)])
		storeBytes(h, "segy_strays", strays)
	}
	for i, a := range s.Place {
		if a.Nodes.Step != 0 {
			h.SetFloat(fmt.Sprint("segy_node", i+1), a.Nodes.Phase)
			h.SetFloat(fmt.Sprint("segy_spacing", i+1), a.Nodes.Step)
		}
	}
	if s.Levelling.Weighted {
		h.SetText("segy_weighted", "y")
	}
	if s.Levelling.Samples > 0 {
		h.SetInt("segy_aligned", s.Levelling.Samples)
		h.SetFloat("segy_step", s.Levelling.Step)
	}
	storeBytes(h, "segy_head", s.Layout.Preamble)
	storeBytes(h, "segy_tail", s.Layout.Trailer)
}

// LoadSource is the inverse of Store. The layout is nil for a tfile from
// another program.
func LoadSource(h *rsf.Header) (s Source, err error) {
	switch version := h.Text("segy_version"); version {
	case "":
		return s, nil
	case "1", "2", strconv.Itoa(tfileVersion):
	default:
		return s, fmt.Errorf("it has segy_version=%.20s and this program reads up to %d; import again, or update", version, tfileVersion)
	}
	l := &segy.Layout{
		SU:     h.Text("segy_format") == "su",
		Codec:  sample.Codec{Type: sample.Type(h.Text("segy_sample")), Little: h.Text("segy_endian") == "little"},
		Ragged: h.Has("segy_ragged"),
	}
	var errs []error
	number := func(key string, fallback float64) float64 {
		value, err := h.Float(key, fallback)
		errs = append(errs, err)
		return value
	}
	whole := func(key string) int {
		value, err := h.Int(key, 0)
		errs = append(errs, err)
		return value
	}
	names := func(key string) []string {
		return strings.FieldsFunc(h.Text(key), func(r rune) bool { return r == ',' })
	}
	l.Samples, l.ExtraHeaders, l.Micros = whole("segy_samples"), whole("segy_extra"), number("segy_micros", 0)
	s.Layout, s.Start, s.List = l, number("segy_start", 0), h.Has("segy_list")
	s.Levelling = Levelling{Weighted: h.Has("segy_weighted"), Samples: whole("segy_aligned"), start: s.Start, Step: number("segy_step", 1)}
	var headErr, tailErr error
	l.Preamble, headErr = loadBytes(h, "segy_head")
	l.Trailer, tailErr = loadBytes(h, "segy_tail")
	gather, place := names("segy_gather"), names("segy_key")
	s.KeySet, err = survey.ParseKeySet(gather, place, l.Codec.Little, s.List)
	for i := range s.Place {
		s.Place[i].Nodes = lattice.Lattice{Phase: number(fmt.Sprint("segy_node", i+1), 0), Step: number(fmt.Sprint("segy_spacing", i+1), 0)}
	}
	s.Surveyed, s.Pairs = h.Has("segy_layout"), h.Has("segy_geometry")
	s.Gridded = len(gather)+len(place) > 0 || s.Surveyed
	for _, name := range names("segy_sets") {
		key, err := segy.ParseKey(name)
		s.SetKeys, errs = append(s.SetKeys, key), append(errs, err)
	}
	strays, straysErr := loadBytes(h, "segy_strays")
	for row := range slices.Chunk(strays[:len(strays)/8*8], 8) {
		s.Strays = append(s.Strays, int64(binary.LittleEndian.Uint64(row)))
	}
	*s.Frame = survey.Frame{
		Origin: complex(number("segy_x0", 0), number("segy_y0", 0)), Scale: complex(number("segy_xscale", 1), number("segy_yscale", 1)),
		Stacked: survey.Point(max(0, slices.Index(stackedNames, h.Text("segy_stacked")))),
		Coding:  survey.Coding(max(0, slices.Index(codingNames, h.Text("segy_coding")))),
	}
	s.Frame.SetAngle(number("segy_rotate", 0))
	if errors.Join(append(errs, err, headErr, tailErr, straysErr, l.Validate())...) != nil || max(len(gather), len(place)) > survey.MaxKeys || s.List && len(place) == 0 ||
		s.Levelling.Samples < 0 || s.Levelling.Samples > segy.MaxSamples || !(s.Levelling.Step > 0 && real(s.Frame.Scale) > 0 && imag(s.Frame.Scale) > 0) {
		return s, errors.New("its segy_ keys are damaged; run sfimport again")
	}
	return s, nil
}

// storeBytes compresses raw into the keys name_1, name_2 and so on.
func storeBytes(h *rsf.Header, name string, raw []byte) {
	if len(raw) == 0 {
		return
	}
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(raw) // a Buffer cannot fail
	_ = w.Close()
	for i, part := range slices.Collect(slices.Chunk(packed.Bytes(), bytesPerKey)) {
		h.SetText(fmt.Sprintf("%s_%d", name, i+1), base64.RawURLEncoding.EncodeToString(part))
	}
}

func loadBytes(h *rsf.Header, name string) ([]byte, error) {
	var text strings.Builder
	for i := 1; h.Has(fmt.Sprintf("%s_%d", name, i)); i++ {
		text.WriteString(h.Text(fmt.Sprintf("%s_%d", name, i)))
	}
	if text.Len() == 0 {
		return nil, nil
	}
	r, err := zlib.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(text.String())))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, maxTextSize))
}

// Create opens an RSF output. Whoever supplies it closes the Writer.
type Create func(*rsf.Header) (*rsf.Writer, error)
