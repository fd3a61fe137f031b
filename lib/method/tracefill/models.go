package tracefill

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/steer"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// The kriging models differ in what they align along and in how far they look.
var (
	nearModel     = krige.Model{Window: 3, Neighbours: 6, Iterations: 9, Reach: 0.6}
	farModel      = krige.Model{Window: 8, Neighbours: 10, Iterations: 9, Reach: 0.6}
	straightModel = krige.Model{Window: 8, Neighbours: 6, Iterations: 12, Reach: 0.6, Sharp: true}
	blindModel    = krige.Model{Window: 5, Neighbours: 4, Iterations: 6, Reach: 0.6}
	lowModel      = krige.Model{Window: 4, Neighbours: 4, Iterations: 6, Reach: 0.6}
)

// A candidate is one model's fill, and its weight before the evidence.
type candidate struct {
	krige.Estimate
	name  string
	prior float32
}

// missed returns the energy of the candidate's left-out errors.
func (c candidate) missed() float64 { return gather.Energy(c.LeftOut.Data) }

// runModels fills the data in several ways. Two of them run only where the
// others' left-out errors call for them.
func runModels(s survey, env task.Env) ([]candidate, error) {
	const (
		crossingErrors = 0.7 // events cross if the straight model's are below this share of the aligned ones'
		noisyErrors    = 0.3 // ground roll may be the cause if all are above this share of the data
	)
	near := candidate{krige.Fill(s.Data, s.slope, nearModel, env.Stage(0, 0.2)), "near", 1}
	far := candidate{krige.Fill(s.Data, s.stiff, farModel, env.Stage(0.2, 0.5)), "far", 1}
	list := []candidate{near, far, {steering(s.Data, s.slope, env), "steering", 0.3}}
	if s.given {
		return list, nil
	}

	model, flat := straightModel, gather.New(s.Mask.Samples, s.Mask.Traces)
	model.Reach = max(model.Reach, 1.1*s.slope.Peak()/s.Period)
	straight := candidate{krige.Fill(s.Data, flat, model, env.Stage(0.5, 0.8)), "straight", 0.5}
	list = append(list, straight)
	aligned, quiet := min(near.missed(), far.missed()), task.Env{Threads: env.Threads}
	if straight.missed() < crossingErrors*aligned && len(s.Mask.RecordedTraces()) >= 2*crossingFolds {
		est, err := crossing(s.Data, quiet)
		if err != nil {
			return nil, err
		}
		list = append(list, candidate{est, "crossing", 5})
	}
	if min(aligned, straight.missed()) > noisyErrors*newJury(s.Data).energy(s.Traces) {
		p, err := lowSlope(s.Data, quiet)
		if err != nil {
			return nil, err
		}
		list = append(list, candidate{krige.Fill(s.Data, p, lowModel, env.Stage(0.8, 1)), "low", 1})
	}
	return list, nil
}

// lowSlope scans the frequencies below the dominant one.
func lowSlope(data krige.Data, env task.Env) (*gather.Gather, error) {
	const blurPeriods = 0.25
	low := data.Traces.Clone()
	signal.Gaussian(low, blurPeriods*data.Period, 0)
	field, err := slope.Scan(low, byTrace(data.Mask), slope.ScanOptions{}, env)
	return field.Slope, err
}

// steering predicts each trace from its two neighbours.
func steering(data krige.Data, p *gather.Gather, env task.Env) krige.Estimate {
	return judged(steer.Predict(data.Traces, data.Mask, p, env), data)
}

// judged returns a prediction of every trace from the others as an estimate,
// with no variances.
func judged(prediction *gather.Gather, data krige.Data) krige.Estimate {
	est := krige.Estimate{Mean: prediction, LeftOut: gather.New(prediction.Samples, prediction.Traces)}
	for _, ix := range newJury(data).traces {
		simd.Sub(est.LeftOut.Trace(ix), data.Traces.Trace(ix), prediction.Trace(ix))
	}
	return est
}
