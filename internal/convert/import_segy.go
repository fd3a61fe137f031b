package convert

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// arrangement gives the order in which traces are written.
type arrangement interface {
	// Axes returns axis 2 and any further ones.
	Axes() []rsf.Axis
	// Each calls visit with the number in the file of each trace, or survey.Gap or survey.Outside.
	Each(visit func(trace int64) error) error
}

// fileOrder keeps every trace where it is.
type fileOrder rsf.Axis

func (o fileOrder) Axes() []rsf.Axis { return []rsf.Axis{rsf.Axis(o)} }

func (o fileOrder) Each(visit func(int64) error) error {
	for trace := range int64(o.N) {
		if err := visit(trace); err != nil {
			return err
		}
	}
	return nil
}

// importer writes traces to the data and to the files that describe them.
type importer struct {
	reader       *segy.Reader
	env          task.Env
	order        arrangement
	tfile.Source // as the tfile will have it
	time         rsf.Axis

	data, mask, tfile, coordinates *rsf.Writer
	originals                      tfile.OriginalsSpool

	// The current trace, as the data have it and as the file does.
	samples, stored []float32
	header          segy.Header
	raw             []byte
	loss            sample.Loss

	first *segy.Header // live
	// hasWaveforms is worked out once a constant trace turns up; isNull says that the current one holds a null value.
	hasWaveforms                                    *bool
	isNull                                          bool
	dead, nulls, auxiliary, late, weighted, clipped survey.Findings
}

func importTraces(file *format.File, options ImportOptions, outputs Outputs, env task.Env) error {
	reader := file.Traces
	im := &importer{reader: reader, env: env, order: fileOrder(cmp.Or(file.Line, rsf.Axis{N: int(reader.Traces), Step: 1, Label: binning.TraceLabel}))}
	im.Layout = &reader.Layout
	if err := im.plan(options); err != nil {
		return err
	}
	if err := im.create(outputs); err != nil {
		return err
	}
	// The next filter in a pipe opens the other files once it has the data's header,
	// so they must be whole before the first sample goes out.
	early := outputs.Piped && im.data.Packed() && cmp.Or(im.mask, im.tfile, im.coordinates) != nil
	first := env
	if early {
		first = env.Stage(0, 0.5)
	}
	if err := im.pass(first, true, !early); err != nil {
		return err
	}
	if err := im.report(options); err != nil {
		return err
	}
	if err := im.setAside(); err != nil {
		return err
	}
	originals, err := im.originals.Finish(im.tfile, outputs.Originals, outputs.HeadersPath, env)
	if err != nil || !early {
		return err
	}
	others := []*rsf.Writer{originals, im.mask, im.coordinates, im.tfile}
	if err := rsf.CloseAll(slices.DeleteFunc(others, func(w *rsf.Writer) bool { return w == nil })...); err != nil {
		return err
	}
	if s, gridded := im.order.(*binning.Sorter); gridded {
		s.Env.OnLog = nil
	}
	return im.pass(env.Stage(0.5, 1), false, true)
}

// plan chooses the order of the traces and the time axis.
func (im *importer) plan(options ImportOptions) error {
	reader, step := im.reader, cmp.Or(options.Interval, format.Rounded(im.reader.Micros/1e6))
	var found tfile.Levels
	weight, align, no := options.Weight, options.Align, false
	if err := options.Grid.Check(); err != nil {
		return err
	}
	if grid := options.Grid; grid.Layout || grid.Pairs {
		l, err := binning.NewLayout(reader, grid, im.env)
		if err != nil {
			return err
		}
		im.order, im.Source, found = l, l.Source, l.Levels
		im.Layout = &reader.Layout
		if key, regrouped := l.Regrouped(); regrouped {
			im.Layout.SetSorting(key)
		}
	} else if grid.Gather != nil || grid.Keys != nil {
		s, err := binning.NewSorter(reader, grid, im.env)
		if err != nil {
			return err
		}
		im.order, im.KeySet, im.Gridded, im.List, found = s, s.KeySet, true, grid.List, s.Levels
		if (s.Regrouped && len(s.Gather) > 0 || s.Auxiliary.Count > 0) && reader.Ensemble() > 1 {
			im.Layout.SetEnsemble(s.Fullest().Traces)
		}
		if s.Regrouped && len(s.Gather) > 0 {
			im.Layout.SetSorting(s.Gather[0].Key)
		}
	} else {
		weight, align = cmp.Or(weight, &no), cmp.Or(align, &no)
		if *weight || *align {
			err := survey.EachHeader(reader, func(trace int64, h *segy.Header) {
				if survey.IsLive(h) {
					found.See(trace, h, im.Layout, true)
				}
			})
			if err != nil {
				return err
			}
		}
	}
	if im.Uses(survey.WeightKey) {
		weight = &no
	}
	im.Levelling = found.Choose(reader, step, weight, align, im.env)
	im.Start = found.Delays.Low
	if !found.Delays.Seen {
		if err := reader.Header(0, &im.header); err != nil {
			return err
		}
		im.Start = reader.Start(&im.header)
	}
	im.time = rsf.Axis{N: cmp.Or(im.Levelling.Samples, reader.Samples), Origin: *cmp.Or(options.Start, &im.Start), Step: step, Label: "Time", Unit: "s"}
	if step == 0 {
		im.env.Warnf("the file gives no sample interval; give d1= if a later step needs it")
	}
	im.samples = make([]float32, im.time.N)
	im.stored = im.samples
	if im.Levelling.Active() {
		im.stored = make([]float32, reader.Samples)
	}
	return nil
}

func (im *importer) create(outputs Outputs) (err error) {
	axes := append([]rsf.Axis{im.time}, im.order.Axes()...)
	header := rsf.NewHeader(axes...)
	header.SetText(filledKey, "n")
	if outputs.Headers != nil {
		header.SetText(tfile.HeadersKey, outputs.HeadersPath)
	}
	im.data, err = outputs.Data(header)
	if err != nil {
		return err
	}
	im.mask, err = outputs.createMask(axes)
	if err != nil {
		return err
	}
	if im.Pairs {
		im.coordinates, err = outputs.Coordinates(binning.PairHeader(*im.Frame, im.Layout.LengthUnit(), axes[1]))
	} else if im.List {
		im.coordinates, err = outputs.Coordinates(im.order.(*binning.Sorter).CoordinateHeader())
	}
	if err != nil {
		return err
	}
	if outputs.Headers != nil {
		header = rsf.NewHeader(append([]rsf.Axis{{N: segy.NumKeys, Step: 1}}, axes[1:]...)...)
		im.Store(header)
		im.tfile, err = outputs.Headers(header)
	}
	return err
}

// pass goes through the traces, and writes their descriptions, their samples or both.
func (im *importer) pass(env task.Env, describe, samples bool) error {
	total, row := im.data.Header.Count(2), 0
	return im.order.Each(func(trace int64) error {
		row++
		if row%1024 == 0 {
			env.Progress(row, total)
		}
		_, err := im.read(trace)
		if err == nil && describe {
			err = im.describe(trace, int64(row-1))
		}
		if err == nil && samples {
			err = im.data.WriteFloats(im.samples)
		}
		return err
	})
}

// read makes a trace the current one, and returns its samples as the data have them.
func (im *importer) read(trace int64) ([]float32, error) {
	im.isNull = false
	if trace < 0 {
		im.header = tfile.VacantRow(trace)
	} else if err := im.load(trace); err != nil {
		return nil, err
	}
	if im.Gridded && (im.header.IsDead() || im.isNull) {
		clear(im.samples)
	} else if im.Levelling.Active() {
		im.Levelling.Apply(im.samples, im.stored, &im.header, im.Layout)
	}
	return im.samples, nil
}

// load reads a trace as the file has it, and sees whether it holds a null value.
func (im *importer) load(trace int64) (err error) {
	im.raw, im.loss, err = survey.ReadTrace(im.reader, trace, &im.header, im.stored)
	if err != nil || !survey.IsConstant(im.stored) || !survey.IsLive(&im.header) {
		return err
	}
	if im.hasWaveforms == nil {
		has, err := survey.HasWaveforms(im.reader)
		im.hasWaveforms = &has
		return cmp.Or(err, im.load(trace)) // whose bytes the reader no longer holds
	}
	im.isNull = *im.hasWaveforms
	return nil
}

// describe writes the current trace's row in the mask, the coordinates and the tfile.
func (im *importer) describe(trace, row int64) (err error) {
	h, usable := &im.header, survey.IsUsable(im.samples)
	if trace >= 0 {
		im.note(trace, usable)
	}
	if im.mask != nil {
		var flag [1]int32
		if usable && survey.IsLive(h) && !im.isNull {
			flag[0] = 1
		}
		err = im.mask.WriteInts(flag[:])
	}
	if im.List && err == nil {
		var position [survey.MaxKeys]float64
		if trace >= 0 {
			position = im.PositionOf(h)
		}
		err = im.coordinates.WriteDoubles(position[:len(im.Place)])
	}
	if im.tfile == nil || err != nil {
		return err
	}
	if trace >= 0 && im.needsOriginal(usable) {
		err = im.originals.Add(row, im.raw[segy.TraceHeaderBytes:])
	}
	return cmp.Or(err, im.tfile.WriteInts(h[:]))
}

// setAside keeps the traces that a layout has no row for.
func (im *importer) setAside() error {
	l, surveyed := im.order.(*binning.Layout)
	if !surveyed || im.tfile == nil {
		return nil
	}
	for _, aside := range l.Aside() {
		raw, err := im.reader.Raw(aside.Trace)
		if err == nil {
			err = im.originals.SetAside(im.data.Header.Count(2), aside.Beside, raw)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// needsOriginal reports whether the data cannot restore the current trace, or whether
// the export must compare it, to tell if a filter has filled it.
func (im *importer) needsOriginal(usable bool) bool {
	switch {
	case im.loss.Rounded || im.Layout.ExtraHeaders > 0:
		return true
	case im.header.IsDead():
		return !im.isBlank()
	case usable && im.Levelling.Active():
		restored := make([]float32, len(im.stored))
		im.Levelling.Undo(restored, im.samples, &im.header, im.Layout)
		return !tfile.SameBits(restored, im.stored)
	}
	return !usable
}

// isBlank reports whether the file has only zeros in the current trace.
func (im *importer) isBlank() bool {
	return !slices.ContainsFunc(im.raw[im.Layout.HeaderBytes():], func(b byte) bool { return b != 0 })
}

// note records what is odd about the current trace.
func (im *importer) note(trace int64, usable bool) {
	switch h := &im.header; {
	case h.IsDead():
		if usable {
			im.dead.Add(trace)
		}
	case h.IsAuxiliary():
		im.auxiliary.Add(trace)
	case im.isNull:
		im.nulls.Add(trace)
	case im.loss.Clipped > 0:
		im.clipped.Add(trace)
	case !usable:
	case im.first == nil:
		im.first = new(*h)
	case im.Layout.Start(h) != im.Layout.Start(im.first):
		im.late.Add(trace)
	case h[survey.WeightKey] != im.first[survey.WeightKey]:
		im.weighted.Add(trace)
	}
}

func (im *importer) report(options ImportOptions) error {
	im.dead.Warn(im.env, "flagged dead but not zero, and kept; maskout= marks such traces missing, and key= zeroes them")
	im.auxiliary.Warn(im.env, "auxiliary, and kept; key= or gather= leaves such traces out")
	im.clipped.Warn(im.env, "with samples beyond float32's range, which were clipped; is sample= needed?")
	if im.Gridded {
		im.nulls.Warn(im.env, "constant, as a null value is, and taken for missing")
	} else {
		im.nulls.Warn(im.env, "constant, as a null value is, and kept; maskout= marks such traces missing, and key= zeroes them")
	}
	switch order := im.order.(type) {
	case *binning.Sorter:
		return order.Report(im.time, im.read)
	case *binning.Layout:
		order.Report(im.tfile != nil, im.env)
		return nil
	}
	if options.Align == nil {
		im.late.Warn(im.env, "with another start time (delrt) than the first trace, and not shifted; give align=y before a fill")
	}
	if options.Weight == nil {
		im.weighted.Warn(im.env, "with another weighting factor (trwf) than the first trace, and not scaled; give weight=y before a fill")
	}
	return nil
}
