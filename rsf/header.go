// Package rsf reads and writes Madagascar's Regularly Sampled Format: a text
// header of key=value pairs that describes an array of up to nine axes, whose
// samples either follow the header (packed) or lie in the file that in= names.
package rsf

import (
	"fmt"
	"maps"
	"math"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Header holds a file's keys and the text that they came from. A header is
// written as that text, then a history line, then the keys set since.
type Header struct {
	inherited string
	history   string
	values    map[string]string
	changes   []change
}

type change struct{ key, literal string }

// NewHeader returns the header of a float array with the given axes.
func NewHeader(axes ...Axis) *Header {
	h := &Header{values: map[string]string{}}
	h.SetAxes(axes...)
	return h
}

// Clone returns a copy that can be changed on its own.
func (h *Header) Clone() *Header {
	return &Header{h.inherited, h.history, maps.Clone(h.values), slices.Clone(h.changes)}
}

// Has reports whether the key has a value that is not empty.
func (h *Header) Has(key string) bool { return h.values[key] != "" }

// Text returns the key's value as UTF-8, or "" if it has none. A value that is
// not valid UTF-8 is taken for Latin-1.
func (h *Header) Text(key string) string {
	value := h.values[key]
	if utf8.ValidString(value) {
		return value
	}
	runes := make([]rune, len(value))
	for i := range runes {
		runes[i] = rune(value[i])
	}
	return string(runes)
}

// Int returns the key's value, or fallback if it has none.
func (h *Header) Int(key string, fallback int) (int, error) {
	if !h.Has(key) {
		return fallback, nil
	}
	value, err := strconv.Atoi(h.values[key])
	if err == nil {
		return value, nil
	}
	// Scripts write counts as 100.0 or 1e3.
	if number, err := h.Float(key, 0); err == nil && number == math.Trunc(number) && math.Abs(number) < 1<<53 {
		return int(number), nil
	}
	return 0, fmt.Errorf("the header's %s=%.40q is not a whole number of a usable size; correct it", key, h.Text(key))
}

// Float returns the key's value, or fallback if it has none.
func (h *Header) Float(key string, fallback float64) (float64, error) {
	if !h.Has(key) {
		return fallback, nil
	}
	value, err := strconv.ParseFloat(h.values[key], 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("the header's %s=%.40q is not a finite number; correct it", key, h.Text(key))
	}
	return value, nil
}

// SetText sets a key to a string. The format has no escapes, so a double quote
// becomes a single one, and a line break or other control character a space.
func (h *Header) SetText(key, value string) {
	value = strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, value)
	h.set(key, value, `"`+value+`"`)
}

// SetInt sets a key to a whole number.
func (h *Header) SetInt(key string, value int) {
	text := strconv.Itoa(value)
	h.set(key, text, text)
}

// SetFloat sets a key to a number, which reads back exactly.
func (h *Header) SetFloat(key string, value float64) {
	text := strconv.FormatFloat(value, 'g', -1, 64)
	h.set(key, text, text)
}

func (h *Header) set(key, value, literal string) {
	key = inertWord(key)
	h.values[key] = value
	h.changes = slices.DeleteFunc(h.changes, func(c change) bool { return c.key == key })
	h.changes = append(h.changes, change{key, literal})
}

// Stamp sets the history line: which program wrote the file, where and when.
func (h *Header) Stamp(program, version string) {
	folder, _ := os.Getwd()
	host, _ := os.Hostname()
	name := "user"
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	h.history = strings.Join([]string{
		inertWord(version), inertWord(program), inertWord(folder) + ":", inertWord(name + "@" + host),
		time.Now().Format(time.ANSIC),
	}, "\t")
}

// inertWord replaces whatever would let a word act as a key, a quote or a break.
func inertWord(word string) string {
	return strings.Map(func(r rune) rune {
		if r == '=' || r == '"' || unicode.IsControl(r) || unicode.IsSpace(r) {
			return '_'
		}
		return r
	}, word)
}

// String returns the header as it is written, without the mark that ends a
// packed one.
func (h *Header) String() string {
	var text strings.Builder
	text.WriteString(h.inherited)
	if h.inherited != "" && !strings.HasSuffix(h.inherited, "\n") {
		text.WriteByte('\n')
	}
	if h.history != "" {
		text.WriteString(h.history + "\n\n")
	}
	for _, c := range h.changes {
		fmt.Fprintf(&text, "\t%s=%s\n", c.key, c.literal)
	}
	return text.String() + "\n"
}
