// Command scoreboard runs a filling filter over a set of cases, and prints a
// Markdown table of its SNR on the missing traces, its time and its peak memory
// beside the set's own figures.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
)

const usage = `Usage: go run ./tests/scoreboard [options] FILTER [key=value ...]
       go run ./tests/scoreboard [options] 'SHELL PIPELINE'

A case is DATA.rsf with the traces zeroed where masks/CASE.rsf is 0. The command
gets that on standard input and writes the filled gather; it never sees the
truth. In the command, {input}, {mask} and {case} stand for the case's input
file, mask file and name, and {dir} for a scratch folder. Filters that the
command names are built from this repository, unless -bin is given. If the
command writes standard errors to {error}, the table has their coverage.

Sets, with the parameters that a filter is given; a pipeline says {params}:
  cases    cases.tsv
  volumes  volumes.tsv                                          dims=
  offgrid  offgrid.tsv: the recorded traces alone, onto a grid  coord= o2= d2= n2=
  lists    the random volumes, shuffled, on a rotated map       coord= at=
  records  three raw land shots less every other trace, from ../samples/segy
  prestack prestack.tsv: shots and receivers, also by the median  geometry= at=
  noise    noise.tsv: CASE.rsf goes in, and all samples count   dims=
  blended  mobil-blended.rsf, scored likewise                   times= n1=
  dense    dense.tsv                                            dims=
  wide     the wide benchmark's tuning part                     dims=
  heldout  its test part, on which nothing may be tuned         dims=

The last three end with the gains and losses against linear interpolation and
the release. The last two have their tables in the repository, and make their masks.

Examples:
  go run ./tests/scoreboard -data DIR -check floor sftracefill
  go run ./tests/scoreboard -data DIR -set volumes,offgrid sftracefill 'errorout={error}'
  go run ./tests/scoreboard -data DIR -set noise -check floor sfdenoise
  go run ./tests/scoreboard -data DIR -fit '^near' sftracefill
  go run ./tests/scoreboard -data DIR -cases 'gom-|lines' sfpinnslope niter=500
  go run ./tests/scoreboard -data DIR 'sfantialias | sfpwdip > {dir}/p.rsf && sfpwls dip={dir}/p.rsf < {input}'

Options:
`

// settings are the command line.
type settings struct {
	data, bin, keep, check, sets, tables string
	balanced                             bool
	cases, fit                           *regexp.Regexp
	command                              []string
}

func main() {
	s := settings{cases: regexp.MustCompile("")}
	if shared := os.Getenv("TRACEFILL_SHARED"); shared != "" {
		s.data = shared + "/data"
	}
	flag.StringVar(&s.data, "data", s.data, "`folder` with the tables, the data and masks/ (default $TRACEFILL_SHARED/data)")
	flag.StringVar(&s.sets, "set", "cases", "`names` of the sets to run, with commas between; each gets a table")
	flag.StringVar(&s.tables, "tables", "", "`folder` with wide.tsv and heldout.tsv (default benchmark/tables in the repository)")
	flag.BoolVar(&s.balanced, "balanced", false, "add the SNR that is balanced over traces and time, as records always do")
	flag.StringVar(&s.bin, "bin", "", "`folder` of filters that are already built")
	flag.StringVar(&s.keep, "keep", "", "`folder` in which to keep each case's input and result")
	flag.StringVar(&s.check, "check", "", "`column` of figures that each SNR must reach; skips the cases that lack it")
	flag.Func("cases", "run only the cases whose names match this `regexp`", func(text string) (err error) {
		s.cases, err = regexp.Compile(text)
		return err
	})
	flag.Func("fit", "try other values for sftracefill's fitted numbers whose names match this `regexp`", func(text string) (err error) {
		s.fit, err = regexp.Compile(text)
		return err
	})
	flag.Usage = func() {
		fmt.Fprint(os.Stderr, usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	if s.command = flag.Args(); len(s.command) == 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(s, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "scoreboard:", err)
		os.Exit(1)
	}
}

func run(s settings, out io.Writer) error {
	if s.data == "" {
		return errors.New("no data: give -data, or set TRACEFILL_SHARED")
	}
	if s.fit != nil {
		if slices.Contains(strings.Split(s.sets, ","), "heldout") {
			return errors.New("the set heldout is never tuned on: give -fit the set wide")
		}
		return fit(s, out)
	}
	var failures []error
	for i, name := range strings.Split(cmp.Or(s.sets, "cases"), ",") {
		if i > 0 {
			fmt.Fprintln(out)
		}
		failures = append(failures, runSet(s, name, out))
	}
	return errors.Join(failures...)
}

func runSet(s settings, name string, out io.Writer) error {
	var board table
	start := func(columns []string, kind set) {
		board = table{out: out, columns: columns, checked: slices.Index(columns, s.check), balanced: s.balanced || kind.imports, errorBars: mentions(s.command, "{error}"), summarised: kind.summarised, medians: kind.prestack}
		board.start(s.command)
	}
	if err := eachCase(s, name, start, func(c testCase, result measurement, err error) error {
		if err != nil {
			fmt.Fprintf(os.Stderr, "scoreboard: %s: %v\n", c.name, err)
			board.addFailure(c)
		} else {
			board.add(c, result)
		}
		return nil
	}); err != nil {
		return err
	}
	return board.finish()
}

// eachCase runs the command on the chosen cases of a set, until report returns an error.
func eachCase(s settings, name string, start func(columns []string, kind set), report func(testCase, measurement, error) error) (err error) {
	kind, err := setNamed(name)
	if err != nil {
		return err
	}
	columns, cases, err := kind.read(s)
	if err != nil {
		return err
	}
	checked := slices.Index(columns, s.check)
	if s.check != "" && checked < 0 {
		return fmt.Errorf("the set %s has no column %q: choose from %v", name, s.check, columns)
	}
	cases = slices.DeleteFunc(cases, func(c testCase) bool {
		return !s.cases.MatchString(c.name) || checked >= 0 && !c.has(checked)
	})
	if len(cases) == 0 {
		return errors.New("no case is selected: check -cases and -check")
	}
	if cases, err = withData(s, name, cases); err != nil {
		return err
	}
	r, err := newRunner(s, kind)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(r.scratch)) }()
	start(columns, kind)
	for _, c := range cases {
		result, err := r.run(&c)
		if err := report(c, result, err); err != nil {
			return err
		}
	}
	return nil
}
