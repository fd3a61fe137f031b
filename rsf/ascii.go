package rsf

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// maxWordBytes is longer than any number.
const maxWordBytes = 400

func readASCII[T number](r *Reader, to []T) error {
	for i := range to {
		word, err := r.nextWord()
		if errors.Is(err, io.EOF) {
			return r.countError(r.done)
		} else if err != nil {
			return err
		}
		if r.stored.kind == Complex {
			word = strings.TrimSuffix(word, "i")
		}
		value, err := strconv.ParseFloat(word, 64)
		if err != nil {
			sample, n1 := r.done/r.stored.valuesPerSample(), r.Header.Axis(1).N
			return fmt.Errorf("%.20q on line %d of the data (sample %d of trace %d) is not a number; correct it",
				word, r.line+1, sample%n1, sample/n1)
		}
		to[i] = T(value)
		r.done++
	}
	if r.done < r.total {
		return nil
	}
	found := r.total
	for found < r.total+1<<24 { // the bound ends a source that never does
		if _, err := r.nextWord(); err != nil {
			break
		}
		found++
	}
	if found > r.total {
		return r.countError(found)
	}
	return nil
}

func (r *Reader) countError(found int) error {
	return fmt.Errorf("the data hold %d numbers but the header's %s samples need %d; correct one or the other",
		found, r.Header.Shape(), r.total)
}

// nextWord returns the next run of bytes that are not white space.
func (r *Reader) nextWord() (string, error) {
	word := r.scratch[:0]
	for len(word) < maxWordBytes {
		b, err := r.source.ReadByte()
		if err != nil && (len(word) == 0 || !errors.Is(err, io.EOF)) {
			return "", err
		}
		if err == nil && b != ' ' && (b < '\t' || b > '\r') {
			if word = append(word, b); string(word) == "\uFEFF" {
				word = word[:0]
			}
			continue
		}
		if len(word) > 0 {
			if err == nil {
				_ = r.source.UnreadByte() // a line break counts after the word that it ends
			}
			break
		}
		if b == '\n' {
			r.line++
		}
	}
	r.scratch = word
	return string(word), nil
}
