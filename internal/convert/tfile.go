package convert

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

const (
	// tfileVersion numbers the segy_ keys of a tfile and the originals' records.
	tfileVersion = 1
	// headersKey names the tfile in the data's header, as in Madagascar.
	headersKey = "head"

	// FilledMark is what a new or filled trace has in its marking key: "FILL".
	FilledMark = 0x46494c4c
	vacantMark = 0x564f4944 // "VOID"

	// bytesPerKey keeps each line well within what Madagascar reads.
	bytesPerKey = 570
	maxTextSize = (segy.MaxTextRecords + 2) * segy.TextBytes
)

var defaultMarkKey = segy.MustKey("unass2")

// vacantHeader is a tfile's row for a place that no trace took.
var vacantHeader = func() (h segy.Header) {
	h[segy.TraceID], h[defaultMarkKey] = segy.Dummy, vacantMark
	return h
}()

// source is what a tfile's RSF header remembers of the imported file.
type source struct {
	layout  *segy.Layout
	start   float64 // time of the first sample, in seconds
	gridded bool
	key     string
	gather  []string
}

func (s source) store(h *rsf.Header) {
	format, endian := SEGY, "big"
	if s.layout.SU {
		format = SU
	}
	if s.layout.Codec.Little {
		endian = "little"
	}
	h.SetInt("segy_version", tfileVersion)
	h.SetText("segy_format", string(format))
	h.SetText("segy_endian", endian)
	h.SetText("segy_sample", string(s.layout.Codec.Type))
	h.SetInt("segy_samples", s.layout.Samples)
	h.SetFloat("segy_micros", s.layout.Micros)
	h.SetFloat("segy_start", s.start)
	h.SetInt("segy_extra", s.layout.ExtraHeaders)
	if s.layout.Ragged {
		h.SetText("segy_ragged", "y")
	}
	if s.gridded {
		h.SetText("segy_key", s.key)
		h.SetText("segy_gather", strings.Join(s.gather, ","))
	}
	storeBytes(h, "segy_head", s.layout.Preamble)
	storeBytes(h, "segy_tail", s.layout.Trailer)
}

// loadSource is the inverse of store. The layout is nil for a tfile from
// another program.
func loadSource(h *rsf.Header) (s source, err error) {
	switch version := h.Text("segy_version"); version {
	case "":
		return s, nil
	case strconv.Itoa(tfileVersion):
	default:
		return s, fmt.Errorf("it has segy_version=%.20s and this program reads %d; import again, or update", version, tfileVersion)
	}
	l := &segy.Layout{
		SU:     h.Text("segy_format") == string(SU),
		Codec:  sample.Codec{Type: sample.Type(h.Text("segy_sample")), Little: h.Text("segy_endian") == "little"},
		Ragged: h.Has("segy_ragged"),
	}
	var errs [6]error
	l.Samples, errs[0] = h.Int("segy_samples", 0)
	l.ExtraHeaders, errs[1] = h.Int("segy_extra", 0)
	l.Micros, errs[2] = h.Float("segy_micros", 0)
	s.start, errs[3] = h.Float("segy_start", 0)
	l.Preamble, errs[4] = loadBytes(h, "segy_head")
	l.Trailer, errs[5] = loadBytes(h, "segy_tail")
	if errors.Join(errs[:]...) != nil || l.Validate() != nil {
		return s, errors.New("its segy_ keys are damaged; run sfimport again")
	}
	s.layout, s.key = l, h.Text("segy_key")
	if h.Has("segy_gather") {
		s.gather = strings.Split(h.Text("segy_gather"), ",")
	}
	s.gridded = s.key != "" || s.gather != nil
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
