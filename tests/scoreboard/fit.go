package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// fittedFiles hold the numbers of sftracefill that were fitted to data.
var fittedFiles = []string{
	"lib/internal/scan/fitted.go", "lib/method/tracefill/internal/krige/fitted.go", "lib/method/tracefill/internal/prestack/fitted.go", "lib/method/tracefill/fitted.go", "lib/method/internal/denoise/fitted.go",
}

const (
	fitFactor = 1.5  // by which each number is raised and lowered
	leastGain = 0.02 // in dB of the mean; less is as likely chance
)

// A constant is a number in a source file.
type constant struct{ file, name, value string }

// constantsIn returns a source's numbers, and where the text of each starts.
func constantsIn(file, source string) (list []constant, offsets []int, err error) {
	positions := token.NewFileSet()
	parsed, err := parser.ParseFile(positions, file, source, 0)
	if err != nil {
		return nil, nil, err
	}
	for node := range ast.Preorder(parsed) {
		if spec, ok := node.(*ast.ValueSpec); ok && len(spec.Values) == 1 {
			if literal, ok := spec.Values[0].(*ast.BasicLit); ok {
				list, offsets = append(list, constant{file, spec.Names[0].Name, literal.Value}), append(offsets, positions.Position(literal.Pos()).Offset)
			}
		}
	}
	return list, offsets, nil
}

// trials returns a lower and a higher value of the same type.
func (c constant) trials() []string {
	if n, err := strconv.Atoi(c.value); err == nil {
		return []string{strconv.Itoa(int(float64(n) / fitFactor)), strconv.Itoa(int(math.Ceil(float64(n) * fitFactor)))}
	}
	v, _ := strconv.ParseFloat(c.value, 64)
	return []string{fmt.Sprintf("%#.2g", v/fitFactor), fmt.Sprintf("%#.2g", v*fitFactor)}
}

// with returns the source with another value for a constant.
func with(source, name, value string) string {
	list, offsets, _ := constantsIn("", source)
	i := slices.IndexFunc(list, func(c constant) bool { return c.name == name })
	return source[:offsets[i]] + value + source[offsets[i]+len(list[i].value):]
}

// fit tries other values for each of the chosen numbers in turn, and keeps one that
// raises the mean SNR for the later trials. It changes no file.
func fit(s settings, out io.Writer) error {
	root, err := repository()
	if err != nil {
		return err
	}
	if s.bin, err = os.MkdirTemp("", "fit"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(s.bin) }()
	sources, chosen := map[string]string{}, []constant{}
	for _, name := range fittedFiles {
		file := filepath.Join(root, name)
		text, err := os.ReadFile(file)
		list, _, parseErr := constantsIn(file, string(text))
		if err := errors.Join(err, parseErr); err != nil {
			return err
		}
		sources[file], chosen = string(text), append(chosen, slices.DeleteFunc(list, func(c constant) bool { return !s.fit.MatchString(c.name) })...)
	}
	best, err := measureWith(s, root, sources)
	if err != nil {
		return err
	}
	fmt.Fprint(out, "| Number | Value | Trial | Mean SNR (dB) | Largest change of an SNR | Of an expected SNR | |\n|---|--:|--:|--:|--:|--:|---|\n")
	for _, c := range chosen {
		for _, value := range c.trials() {
			before := sources[c.file]
			sources[c.file] = with(before, c.name, value)
			got, err := measureWith(s, root, sources)
			if err != nil {
				return fmt.Errorf("%s = %s: %w", c.name, value, err)
			}
			gain, snr, expected := changes(best, got)
			fmt.Fprintf(out, "| %s | %s | %s | %+.3f | %.3f | %.2f |", c.name, c.value, value, gain, snr, expected)
			if gain >= leastGain {
				best = got
				fmt.Fprintln(out, " better |")
				break
			}
			sources[c.file] = before
			fmt.Fprintln(out, " |")
		}
	}
	return nil
}

// changes returns that of the mean SNR, and the largest of any case's SNR and expected SNR.
func changes(from, to []measurement) (gain, snr, expected float64) {
	for i, one := range to {
		gain += (one.snr - from[i].snr) / float64(len(to))
		snr, expected = max(snr, math.Abs(one.snr-from[i].snr)), max(expected, math.Abs(one.expected-from[i].expected))
	}
	return gain, snr, expected
}

// measureWith builds the filters with these sources in place of their files, and runs the sets.
func measureWith(s settings, root string, sources map[string]string) (all []measurement, err error) {
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for file, source := range sources {
		overlay.Replace[file] = filepath.Join(s.bin, fmt.Sprint("source", len(overlay.Replace)))
		err = errors.Join(err, os.WriteFile(overlay.Replace[file], []byte(source), 0o644))
	}
	text, _ := json.Marshal(overlay)
	list := filepath.Join(s.bin, "overlay.json")
	if err := errors.Join(err, os.WriteFile(list, text, 0o644)); err != nil {
		return nil, err
	}
	build := exec.Command("go", "build", "-C", root, "-overlay", list, "-o", s.bin+string(filepath.Separator), "./filters/sftracefill", "./filters/sfimport")
	if text, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%w: %s", err, text)
	}
	for name := range strings.SplitSeq(s.sets, ",") {
		if err := eachCase(s, name, func([]string, set) {}, func(_ testCase, m measurement, err error) error {
			all = append(all, m)
			return err
		}); err != nil {
			return nil, err
		}
	}
	return all, nil
}
