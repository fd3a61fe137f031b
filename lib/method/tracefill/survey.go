package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// A survey is the trusted samples as the models are to see them, with their slope.
type survey struct {
	krige.Data
	slope, stiff *gather.Gather
	given        bool    // whether the caller gave the slope
	unit         float64 // the amplitude that is 1 before the gains
	gains        gains
}

func newSurvey(recorded *gather.Gather, trusted *gather.Mask, opt Options, env task.Env) (survey, error) {
	const supple, stiff = 0.65, 2.2 // against the usual scan
	s := survey{slope: opt.Slope, stiff: opt.Slope, given: opt.Slope != nil}
	s.Data, s.unit = prepare(recorded, trusted)
	s.Denoise = opt.Denoise
	guessHoles(s.Data, nil, env)
	if s.slope == nil {
		fields, err := slope.ScanStiff(s.Traces, byTrace(trusted), slope.ScanOptions{}, []float64{supple, stiff}, env)
		if err != nil {
			return s, err
		}
		s.slope, s.stiff = fields[0].Slope, fields[1].Slope
	}
	s.gains = balance(s.Data, s.slope, env)
	return s, nil
}

// prepare returns the data at unit power, and the amplitude that is 1 there.
func prepare(recorded *gather.Gather, m *gather.Mask) (data krige.Data, unit float64) {
	const negligible = 1e-9 // products of smaller values would be slow denormals
	data = krige.Data{Traces: recorded.Clone(), Mask: m}
	m.Apply(data.Traces)
	if unit = math.Sqrt(gather.Energy(data.Traces.Data) / float64(data.Mask.Count())); unit == 0 {
		unit = 1
	}
	for i, v := range data.Traces.Data {
		data.Traces.Data[i] = 0
		if scaled := float64(v) / unit; math.Abs(scaled) > negligible {
			data.Traces.Data[i] = float32(scaled)
		}
	}
	var traces [][]float32
	for _, ix := range data.Mask.RecordedTraces() {
		traces = append(traces, data.Traces.Trace(ix))
	}
	data.Period = signal.DominantPeriod(traces)
	const (
		bandShare       = 0.9999 // of the power
		highestHarmonic = 16     // bounds the work on data that are sampled very finely
	)
	data.Highest = min(signal.Welch(data.Traces, data.Mask).Quantile(bandShare), highestHarmonic/data.Period)
	return data, unit
}
