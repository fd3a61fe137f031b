package inspection

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

// Report is the text of an inspection, in two columns.
type Report struct{ *tabwriter.Writer }

// NewReport starts one, which reaches its writer on Flush.
func NewReport(to io.Writer) Report { return Report{tabwriter.NewWriter(to, 10, 0, 1, ' ', 0)} }

// Line adds a labelled line.
func (r Report) Line(label, format string, args ...any) {
	fmt.Fprintf(r, "%s\t%s\n", label, fmt.Sprintf(format, args...))
}

// UnusedName names a file that a proposed pipe may write. The shell empties its output before
// any filter can object, so that is neither the input nor any other file that exists.
func UnusedName(input, stem, extension string) string {
	name := stem + extension
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil && name != input {
			return name
		}
		name = fmt.Sprint(stem, n, extension)
	}
}

// ShareOf words a part of a whole.
func ShareOf(part, whole int) string {
	return fmt.Sprintf("%d of %d (%.3g %%)", part, whole, 100*float64(part)/float64(max(1, whole)))
}

// ShellWord quotes a word for any POSIX shell, on one line and without tabs.
func ShellWord(word string) string {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }
	if !strings.ContainsFunc(word, unprintable) {
		if word == "" || strings.ContainsFunc(word, func(r rune) bool { return r < '+' || strings.ContainsRune(";<>?[\\]^`{|}~", r) }) {
			return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		return word
	}
	var escaped strings.Builder
	for _, b := range []byte(word) {
		if b < ' ' || b > '~' || strings.ContainsRune(`'\%-!`, rune(b)) {
			fmt.Fprintf(&escaped, `\%03o`, b)
		} else {
			escaped.WriteByte(b)
		}
	}
	// A substitution drops final line breaks. The quotes that keep them are newer, and dash lacks them.
	if strings.HasSuffix(word, "\n") {
		return "$'" + escaped.String() + "'"
	}
	return `"$(printf '` + escaped.String() + `')"`
}
