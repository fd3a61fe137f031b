package convert

import (
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// inspection is what one reading of a whole file shows.
type inspection struct {
	*survey.Description
	reader *segy.Reader
	// empty traces are live by their header, and all zero, NaN or null.
	live, dead, empty, nulls, auxiliary, marked int
	trials                                      map[string]*trial
}

// inspectTraces describes traces that have headers.
func inspectTraces(out report, reader *segy.Reader, name string, options ImportOptions, env task.Env) error {
	in := &inspection{reader: reader, trials: map[string]*trial{}}
	if err := in.read(env); err != nil {
		return err
	}
	in.describeFile(out)
	in.describeSurvey(out, name, options)
	return nil
}

// read goes through every trace once.
func (in *inspection) read(env task.Env) error {
	var h segy.Header
	table, samples := &survey.Table{Little: in.reader.Codec.Little}, make([]float32, in.reader.Samples)
	hasWaveforms, err := survey.HasWaveforms(in.reader)
	for trace := int64(0); trace < in.reader.Traces && err == nil; trace++ {
		if _, _, err = survey.ReadTrace(in.reader, trace, &h, samples); trace%1024 == 0 {
			env.Progress(int(trace), int(in.reader.Traces))
		}
		switch table.Add(&h); {
		case h.IsAuxiliary():
			in.auxiliary++
			continue
		case h.IsDead():
			in.dead++
			continue
		case hasWaveforms && survey.IsConstant(samples):
			in.empty, in.nulls = in.empty+1, in.nulls+1
		case !survey.IsUsable(samples):
			in.empty++
		case h[tfile.DefaultMarkKey] == tfile.FilledMark:
			in.marked++
		}
		in.live++
	}
	if err == nil {
		in.Description = survey.Describe(table)
	}
	return err
}
