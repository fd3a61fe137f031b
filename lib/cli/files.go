package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tracefill/tracefill/internal/osfile"
	"github.com/tracefill/tracefill/rsf"
)

// errDryRun ends a filter's work once its header is out.
var errDryRun = errors.New("dry run")

// Input is a parameter that names a file to read.
type Input struct {
	*Param
	Path string
}

// Output is a parameter that names a file to write.
type Output struct {
	*Param
	Path string
	// Packed keeps header and samples in one file, as suits a model.
	Packed bool
}

// Input declares a file to read.
func (c *Command) Input(name, help string) *Input {
	in := &Input{}
	in.Param = c.declareFile(&in.Path, name, help)
	return in
}

// Output declares a file to write.
func (c *Command) Output(name, help string) *Output {
	out := &Output{}
	out.Param = c.declareFile(&out.Path, name, help)
	out.output = out
	return out
}

func (c *Command) declareFile(path *string, name, help string) *Param {
	p := c.declare(name, "file", help, "")
	p.parse = func(text string) error {
		if *path = text; text == "" {
			return errors.New("give a file name")
		}
		return nil
	}
	return p
}

// HasSideOutputs reports whether the user asked for any Output.
func (c *Command) HasSideOutputs() bool {
	return slices.ContainsFunc(c.params, func(p *Param) bool { return p.output != nil && p.given })
}

// checkDistinctOutputs refuses two outputs of one name, and a folder that does
// not exist, before any work is spent. Binaries are checked as they are created.
func (c *Command) checkDistinctOutputs() error {
	owners := map[string]string{}
	if c.binary != "" && c.binary != rsf.Packed {
		owners[absolute(c.binary)] = "out="
	}
	if c.outputPath != "" {
		owners[absolute(c.outputPath)] = "--output="
	}
	stdout, _ := os.Stdout.Stat()
	for _, p := range c.params {
		if p.output == nil || !p.given {
			continue
		}
		path := p.output.Path
		info, err := os.Stat(path)
		if err == nil && info.Mode()&os.ModeDevice != 0 {
			continue
		}
		owner := owners[absolute(path)]
		if err == nil && os.SameFile(info, stdout) {
			owner = "standard output"
		}
		if owner != "" {
			return fmt.Errorf("%s=%s is also where %s goes; choose another name", p.name, path, owner)
		}
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("%s=%s: its folder does not exist; make it first", p.name, path)
		}
		owners[absolute(path)] = p.name + "="
	}
	return nil
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		path = full
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// placeScratch sends temporary files to the folder of Madagascar's prefix for
// them. They lose their names at once, so the rest of the prefix does not matter.
func placeScratch(prefix string) error {
	if folder := os.Getenv("TMPDIR"); folder != "" {
		_ = os.Setenv(osfile.TempVariable, folder) // so that it counts on Windows too
	}
	if prefix = cmp.Or(prefix, os.Getenv("TMPDATAPATH")); prefix == "" {
		return nil
	}
	if info, err := os.Stat(prefix); err != nil || !info.IsDir() {
		prefix = filepath.Dir(prefix)
	}
	if _, err := os.Stat(prefix); err != nil {
		prefix = os.TempDir() // a shared par= file may name another machine's folder
	}
	return errors.Join(os.Setenv(osfile.TempVariable, prefix), os.Unsetenv("TMPDATAPATH"))
}

// openFiles tracks what a command reads and writes.
type openFiles struct {
	lock    sync.Mutex
	inputs  []fs.FileInfo
	writers []*rsf.Writer // the main output comes first
	raw     *rsf.Pending  // a main output in another format
}

// complete closes the main output last, so that it vouches for the others.
func (f *openFiles) complete() error {
	writers := slices.Clone(f.writers)
	slices.Reverse(writers)
	if err := rsf.CloseAll(writers...); err != nil || f.raw == nil {
		return err
	}
	return f.raw.Commit()
}

// abort keeps the lock, so that no file is created before the exit.
func (f *openFiles) abort() {
	f.lock.Lock()
	for _, w := range f.writers {
		w.Abort()
	}
	if f.raw != nil {
		f.raw.Discard()
	}
}

func (f *openFiles) addInputs(files ...fs.FileInfo) {
	f.lock.Lock()
	defer f.lock.Unlock()
	f.inputs = append(f.inputs, files...)
}

// RawStdin returns the main input, for a filter that reads another format.
func (c *Command) RawStdin() (*os.File, error) {
	file := os.Stdin
	if c.inputPath != "" {
		var err error
		if file, err = os.Open(c.inputPath); err != nil {
			return nil, fmt.Errorf("--input=: %w", err)
		}
	}
	if isTerminal(file) {
		return nil, errors.New("standard input is a terminal; give the input with < or a pipe")
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		c.files.addInputs(info)
	}
	return file, nil
}

// OpenRaw opens a side input in another format. No output may then replace it.
func (c *Command) OpenRaw(path string) (*os.File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		c.files.addInputs(info)
	}
	return file, nil
}

// Reads reports whether the named file is one of the inputs that have been opened.
func (c *Command) Reads(path string) bool {
	info, err := os.Stat(path)
	return err == nil && c.isInput(info)
}

// Stdin reads the header of the main input. Open every input before any output,
// so that an output cannot replace one.
func (c *Command) Stdin() (*rsf.Reader, error) {
	file, err := c.RawStdin()
	if err != nil {
		return nil, err
	}
	return c.track(rsf.NewReader(file, "standard input"))
}

// Open reads the header of a side input.
func (c *Command) Open(in *Input) (*rsf.Reader, error) {
	name := in.name + "=" + in.Path
	file, err := os.Open(in.Path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; check the name", name, errors.Unwrap(err))
	}
	return c.track(rsf.NewReader(file, name))
}

func (c *Command) track(r *rsf.Reader, err error) (*rsf.Reader, error) {
	if err == nil {
		c.files.addInputs(r.Files()...)
	}
	return r, err
}

// RawStdout returns the main output, for a filter that writes another format.
// If that is binary, a terminal is refused. The file of --output= is replaced
// only if the whole run succeeds; Run closes it.
func (c *Command) RawStdout(binary bool) (*os.File, error) {
	if c.outputPath == "" {
		return os.Stdout, c.checkStdout(binary)
	}
	if c.Reads(c.outputPath) {
		return nil, fmt.Errorf("--output=%s holds an input; choose another name", c.outputPath)
	}
	c.files.lock.Lock()
	defer c.files.lock.Unlock()
	if c.files.raw == nil {
		file, err := rsf.CreatePending(c.outputPath)
		if err != nil {
			return nil, fmt.Errorf("--output=: %w", err)
		}
		c.files.raw = file
	}
	return c.files.raw.File, nil
}

func (c *Command) checkStdout(binary bool) error {
	if binary && isTerminal(os.Stdout) {
		return errors.New("standard output is a terminal; send the result to a file with > or into a pipe")
	}
	if info, err := os.Stdout.Stat(); err == nil && c.isInput(info) {
		return errors.New("standard output is a file that holds an input; choose another name")
	}
	return nil
}

func (c *Command) isInput(info fs.FileInfo) bool {
	return slices.ContainsFunc(c.files.inputs, func(input fs.FileInfo) bool { return os.SameFile(input, info) })
}

// Stdout opens the main output with a copy of the header, to which it adds the
// history line. Run closes it. Under --dryrun=y it writes the header and returns
// an error, which the filter passes on and Run takes for success.
func (c *Command) Stdout(header *rsf.Header) (*rsf.Writer, error) {
	const name = "standard output"
	header = c.stamped(header)
	if c.dryRun {
		file, err := c.RawStdout(false)
		if err == nil {
			err = rsf.WriteHeaderOnly(file, name, header)
		}
		if err != nil {
			return nil, err
		}
		return nil, errDryRun
	}
	c.files.lock.Lock()
	defer c.files.lock.Unlock()
	place := rsf.Placement{Binary: c.binary, Datapath: c.datapath, Inputs: c.files.inputs, Outputs: c.files.writers}
	var w *rsf.Writer
	var err error
	if c.outputPath != "" {
		w, err = rsf.Create(c.outputPath, header, place)
	} else if err = c.checkStdout(true); err == nil {
		w, err = rsf.NewFileWriter(os.Stdout, name, header, place)
	}
	if err == nil {
		c.files.writers = slices.Insert(c.files.writers, 0, w)
	}
	return w, err
}

// Create opens a side output as Stdout does the main one. The file is replaced
// only if the whole run succeeds. It is safe for concurrent use.
func (c *Command) Create(out *Output, header *rsf.Header) (*rsf.Writer, error) {
	c.files.lock.Lock()
	defer c.files.lock.Unlock()
	place := rsf.Placement{Datapath: c.datapath, Inputs: c.files.inputs, Outputs: c.files.writers}
	if out.Packed {
		place.Binary = rsf.Packed
	}
	w, err := rsf.Create(out.Path, c.stamped(header), place)
	if err != nil {
		return nil, fmt.Errorf("%s=: %w", out.name, err)
	}
	c.files.writers = append(c.files.writers, w)
	return w, nil
}

func (c *Command) stamped(header *rsf.Header) *rsf.Header {
	header = header.Clone()
	header.Stamp(c.manual.Name, "tracefill-"+Version())
	return header
}
