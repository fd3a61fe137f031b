package convert

import (
	"cmp"
	"errors"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// noTrace stands for a place on the grid that no trace took.
const noTrace = -1

// arrangement gives the order in which traces are written.
type arrangement interface {
	// axes returns axis 2 and any further ones.
	axes() []rsf.Axis
	// each calls visit with the number in the file of each trace, or noTrace.
	each(visit func(trace int64) error) error
}

// fileOrder keeps every trace where it is.
type fileOrder int64

func (n fileOrder) axes() []rsf.Axis { return []rsf.Axis{{N: int(n), Step: 1, Label: "Trace"}} }

func (n fileOrder) each(visit func(int64) error) error {
	for trace := range int64(n) {
		if err := visit(trace); err != nil {
			return err
		}
	}
	return nil
}

// importer writes traces to the data, the mask and the tfile.
type importer struct {
	reader            *segy.Reader
	data, mask, tfile *rsf.Writer
	originals         originalsSpool
	gridded           bool
	start             float64 // of the first trace, in seconds
	samples           []float32
	cell              int64 // traces written

	dead, auxiliary, late, clipped findings
}

func importTraces(reader *segy.Reader, options ImportOptions, outputs Outputs, env task.Env) error {
	im := &importer{reader: reader, samples: make([]float32, reader.Samples)}
	var order arrangement = fileOrder(reader.Traces)
	first := int64(0)
	if grid := options.Grid; grid.Gather != nil || grid.Key != "" {
		survey, err := newSurvey(reader, grid, env)
		if err != nil {
			return err
		}
		order, first, im.gridded = survey, survey.gathers[0].runs[0].first, true
	} else if grid.Origin != nil || grid.Step != 0 || grid.Count != 0 || grid.Relative || grid.GatherStep != 0 {
		return errors.New("o2=, d2=, n2=, d3= and relative= describe a grid; give key= and gather= to say which header keys it is on")
	}
	var header segy.Header
	if err := reader.Header(first, &header); err != nil {
		return err
	}
	im.start = reader.Start(&header)
	axes := append([]rsf.Axis{im.timeAxis(options, env)}, order.axes()...)
	if err := im.create(axes, options.Grid, outputs); err != nil {
		return err
	}
	total := rsf.NewHeader(axes...).Count(2)
	err := order.each(func(trace int64) error {
		if im.cell++; im.cell%1024 == 0 {
			env.Progress(int(im.cell), total)
		}
		return im.write(trace)
	})
	if err != nil {
		return err
	}
	im.dead.warn(env, "flagged dead but not zero, and kept; maskout= marks such traces missing, and key= zeroes them")
	im.auxiliary.warn(env, "auxiliary, and kept; key= or gather= leaves such traces out")
	im.late.warn(env, "with another start time (delrt) than the first trace, and not shifted")
	im.clipped.warn(env, "with samples beyond float32's range, which were clipped; is sample= needed?")
	if outputs.Text != nil {
		if err := outputs.Text(reader.Text()); err != nil {
			return err
		}
	}
	return im.originals.finish(im.tfile, outputs, env)
}

func (im *importer) timeAxis(options ImportOptions, env task.Env) rsf.Axis {
	axis := rsf.Axis{
		N: im.reader.Samples, Origin: im.start, Step: cmp.Or(options.Interval, im.reader.Micros/1e6), Label: "Time", Unit: "s",
	}
	if options.Start != nil {
		axis.Origin = *options.Start
	}
	if axis.Step == 0 {
		env.Warnf("the file gives no sample interval; give d1= if a later step needs it")
	}
	return axis
}

func (im *importer) create(axes []rsf.Axis, grid GridOptions, outputs Outputs) (err error) {
	header := rsf.NewHeader(axes...)
	if outputs.Headers != nil {
		header.SetText(headersKey, outputs.HeadersPath)
	}
	if im.data, err = outputs.Data(header); err != nil {
		return err
	}
	if im.mask, err = outputs.createMask(axes); err != nil || outputs.Headers == nil {
		return err
	}
	header = rsf.NewHeader(append([]rsf.Axis{{N: segy.NumKeys, Step: 1}}, axes[1:]...)...)
	source{layout: &im.reader.Layout, start: im.start, gridded: im.gridded, key: grid.Key, gather: grid.Gather}.store(header)
	im.tfile, err = outputs.Headers(header)
	return err
}

func (im *importer) write(trace int64) error {
	header, recorded := vacantHeader, false
	if trace == noTrace {
		clear(im.samples)
	} else {
		if err := im.read(trace, &header); err != nil {
			return err
		}
		recorded = !header.IsDead() && !header.IsAuxiliary()
	}
	if im.tfile != nil {
		if err := im.tfile.WriteInts(header[:]); err != nil {
			return err
		}
	}
	if im.mask != nil {
		var flag [1]int32
		if recorded && isUsable(im.samples) {
			flag[0] = 1
		}
		if err := im.mask.WriteInts(flag[:]); err != nil {
			return err
		}
	}
	return im.data.WriteFloats(im.samples)
}

// read decodes a trace, and notes what is odd about it.
func (im *importer) read(trace int64, header *segy.Header) error {
	raw, err := im.reader.Raw(trace)
	if err != nil {
		return err
	}
	header.Decode(raw, im.reader.Codec.Little)
	loss := im.reader.DecodeSamples(im.samples, raw)
	blank, dead := isZero(im.samples), header.IsDead()
	switch {
	case dead && im.gridded:
		clear(im.samples)
	case dead && !blank:
		im.dead.add(trace)
	case header.IsAuxiliary():
		im.auxiliary.add(trace)
	case loss.Clipped > 0:
		im.clipped.add(trace)
	case !dead && im.reader.Start(header) != im.start:
		im.late.add(trace)
	}
	// Export compares against these, to tell a trace that a filter has filled.
	if im.tfile != nil && (loss.Rounded || im.reader.ExtraHeaders > 0 || dead != blank) {
		return im.originals.add(im.cell-1, raw[segy.TraceHeaderBytes:])
	}
	return nil
}
