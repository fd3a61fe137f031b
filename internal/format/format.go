// Package format opens a file of any registered kind. As in Go's image package, a format registers
// a name, a signature and a reader, and the caller knows none of them; package all links them in.
//
// A reader presents its file as traces with SEG-Y headers, or as a bare array. Inspection,
// import and export therefore deal with only those two.
package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// Format is a kind of file that can be read.
type Format struct {
	// Name is the value of format=, and Title what messages call it.
	Name, Title string
	// Extension ends the usual name of a file.
	Extension string
	// Matches reports whether the input has the format's signature. It is nil if there is none.
	Matches func(*Input) bool
	// Takes lists the parameters of Options that mean something to it, besides format.
	Takes []string
	Open  func(*Input, Options) (*File, error)
	// Frame returns the bytes before and after the samples of an array. It is nil unless the format is written so.
	Frame func(header npy.Header, name string) (head, tail []byte, err error)
}

// formats starts with the one that takes what no signature claims.
var formats = []Format{segyFormat("segy", "SEG-Y", ".sgy"), segyFormat("su", "SU", ".su")}

// Register adds a format. Its package calls it from init.
func Register(f Format) { formats = append(formats, f) }

// Names lists the registered formats.
func Names() (names []string) {
	for _, f := range formats {
		names = append(names, f.Name)
	}
	return names
}

// Named returns a registered format, or the zero value.
func Named(name string) Format {
	if i := slices.IndexFunc(formats, func(f Format) bool { return f.Name == name }); i >= 0 {
		return formats[i]
	}
	return Format{}
}

// Options say how to read a file. The zero value leaves all to the file.
type Options struct {
	Format  string
	Endian  string // "big" or "little"
	Type    sample.Type
	Samples int
	// Lengths are those of axis 2 and later ones of a raw binary, and 0 where not given.
	Lengths []int
	// Part names one of several arrays or channels. Without it, Largest takes the largest, where Open would refuse to choose.
	Part    string
	Largest bool
	// Companion is the text header of a radar file, if it does not lie beside the data.
	Companion string
	// Transpose swaps an array's last two axes. Axes reorders all of them.
	Transpose bool
	Axes      []int
}

// Parameters returns the options that were given, as key and value.
func (o Options) Parameters() []rsf.Pair {
	pairs := []rsf.Pair{
		{Key: "format", Value: o.Format}, {Key: "endian", Value: o.Endian}, {Key: "sample", Value: string(o.Type)},
		{Key: "name", Value: o.Part}, {Key: "companion", Value: o.Companion},
		{Key: "axes", Value: strings.ReplaceAll(strings.Trim(fmt.Sprint(o.Axes), "[]"), " ", ",")},
	}
	if o.Transpose {
		pairs = append(pairs, rsf.Pair{Key: "transp", Value: "y"})
	}
	for i, n := range append([]int{o.Samples}, o.Lengths...) {
		if n > 0 {
			pairs = append(pairs, rsf.Pair{Key: fmt.Sprint("n", i+1), Value: fmt.Sprint(n)})
		}
	}
	return slices.DeleteFunc(pairs, func(p rsf.Pair) bool { return p.Value == "" })
}

// File is an open file. Exactly one of Traces and Array is set.
type File struct {
	// Format is the name of its format, and Title describes it in a few words.
	Format, Title string
	// Notes are what an inspection should add. Faults of the file are in Traces.Warnings.
	Notes []string
	// Name is that of the array or channel that was read. OneOfSeveral says that Options.Largest chose it.
	Name         string
	OneOfSeveral bool

	Traces *segy.Reader
	// Line is the distance along evenly spaced traces, if the file states one. Otherwise its N is 0.
	Line rsf.Axis
	// ReceiverStation returns a trace's station number, for which SEG-Y has no key, or NaN. It may be nil.
	ReceiverStation func(trace int64) float64

	// Array has time on its last axis, once Open returns it.
	Array *npy.Reader
	// TimeFirst says that by the format's custom, time is the array's first axis.
	TimeFirst bool
}

// Open reads the headers of the input, in the format that the options name or else in that whose
// signature it has. SEG-Y and SU have none, and are tried last.
func Open(in *Input, options Options) (*File, error) {
	if in.Size() == 0 {
		return nil, errors.New("the input is empty; did the command that makes it fail?")
	}
	i := slices.IndexFunc(formats, func(f Format) bool {
		return f.Name == options.Format || options.Format == "" && f.Matches != nil && f.Matches(in)
	})
	f := formats[max(i, 0)]
	if i < 0 && options.Format != "" {
		return nil, fmt.Errorf("no format is named %s; choose from %s", options.Format, strings.Join(Names(), ", "))
	}
	file, err := f.Open(in, options)
	if err != nil {
		return nil, err
	}
	file.Format, file.Title = cmp.Or(file.Format, f.Name), cmp.Or(file.Title, f.Title)
	for _, given := range options.Parameters() {
		reorders := given.Key == "transp" || given.Key == "axes"
		if reorders && file.Array == nil {
			return nil, fmt.Errorf("transp= and axes= are for .npy files and other arrays; this is %s, where time always comes first", f.Title)
		}
		if !reorders && given.Key != "format" && !slices.Contains(f.Takes, given.Key) {
			return nil, fmt.Errorf("%s= does not apply to %s; leave it out", given.Key, f.Title)
		}
	}
	if file.Array != nil {
		err = file.putTimeLast(options)
	}
	return file, err
}
