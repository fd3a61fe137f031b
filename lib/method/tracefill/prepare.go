package tracefill

import (
	"math"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// A problem is the trusted samples as the members are to see them.
type problem struct {
	request
	krige.Data
	local, smooth moveout.Field        // slopes that follow the data closely, and loosely
	around        []spatial.Neighbours // by trace: the two nearest trusted ones on each side
	validation    *validation
	exclusion     exclusion
	withheld      []int   // recorded traces that are all left out at once
	distant       []int   // wanted traces that are too far from the trusted ones to predict
	unit          float64 // the amplitude that is 1 before the gains
	gains         gains
	widening      float64    // of the spacing, by leaving a trace out
	diagonal      *direction // nil unless the traces are most alike along one
	shear         *direction // nil unless a diagonal crosses missing lines
	stencils      map[direction]stencil
	stationErrors *gather.Gather // by validation trace: what no member can foresee; may be nil
	leftOut       *gather.Gather // the errors of their blend on the validation traces
	fills         []memberFill   // of the members that have run
}

// prepare finds the slopes and the gains, and does so again if it finds outliers.
func prepare(r request, env task.Env) (*problem, error) {
	p := &problem{request: r, stencils: map[direction]stencil{}}
	var live *gather.Mask
	if p.survey == nil {
		live = r.withoutDead(r.recorded, r.mask, env)
	} else {
		live = p.liveByOffset(env)
		p.learnSurvey(live, env)
	}
	if err := p.prepareSamples(live, env.Stage(0, 0.5)); err != nil {
		return nil, err
	}
	if rest := withoutOutliers(p, env); rest != nil {
		if p.survey != nil {
			rest = p.survey.withSourceTraces(rest, live)
		}
		if err := p.prepareSamples(rest, env.Stage(0.5, 1)); err != nil {
			return nil, err
		}
	}
	guessHoles(p.Data, &p.local, env)
	p.Targets, p.distant = p.withinReach(r.targets(p.Mask))
	if p.survey == nil {
		p.Validation = p.nextToTargets()
		p.validation, p.exclusion = newValidation(p.Data, p.layout, env), p.newExclusion()
		p.Together = p.exclusion.together
	} else {
		p.leaveOutStations(env)
	}
	p.widening = p.measureWidening(p.Together)
	p.diagonal, p.shear = p.findDiagonal(env), p.findShear(env)
	if p.layout.Axes > 1 && p.slopes == nil && p.Pooling <= 1 && p.exclusion.gap > holeSpacings*p.Recorded.Spacing {
		for range 2 { // the second starts from a better fill
			if err := p.rescan(task.Env{Threads: env.Threads}); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

// rescan finds the slopes again with a first fill in place. No pair of recorded traces
// spans a hole, so only that fill makes the delays across it add up.
func (p *problem) rescan(env task.Env) error {
	filled, known := krige.Fill(p.Data, p.smooth, farModel(p.layout.Axes), env).Mean, make([]bool, p.Mask.Traces)
	for ix := range known {
		if known[ix] = p.Mask.Recorded(ix) || p.isTarget(ix); p.Mask.Recorded(ix) {
			copy(filled.Trace(ix), p.Traces.Trace(ix))
		}
	}
	_, err := p.scan(filled, gather.TraceMask(p.Mask.Samples, known), env)
	return err
}

// scanned returns the usual scan of traces that lie as the data's do.
func scanned(traces *gather.Gather, data krige.Data, opt scan.Options, env task.Env) (moveout.Field, error) {
	fields, err := scan.Slopes(traces, byTrace(data.Mask), data.Recorded.Layout, opt, []float64{1}, env)
	if err != nil {
		return moveout.Field{}, err
	}
	return fields[0].Field, nil
}

// prepareSamples takes the samples of a mask.
func (p *problem) prepareSamples(trusted *gather.Mask, env task.Env) error {
	pooling, before := p.Pooling, p.Mask
	p.Data, p.unit = normalise(p.recorded, trusted, env)
	p.Meter = p.costs
	guessHoles(p.Data, nil, env)
	first := p.local.Layout == nil
	switch {
	case p.slopes != nil:
		p.local = moveout.Field{Layout: p.layout, Slopes: p.slopes}
		p.smooth = p.local
	case p.survey != nil && p.layout.Axes > 1:
		p.local = p.survey.fieldOf(p.survey.moveout, p.layout)
		p.smooth = p.local
	case first || p.layout.Axes == 1 && float64(trusted.Count()) < (1-rescanShare)*float64(before.Count()): // a few outliers hardly move the slopes
		var err error
		if pooling, err = p.scan(p.Traces, byTrace(trusted), env); err != nil {
			return err
		}
	}
	if p.survey != nil && p.slopes == nil && p.layout.Axes == 1 {
		p.survey.extendSlopes(p.local, p.smooth)
	}
	p.Pooling = pooling
	p.Recorded = p.layout.Index(trusted.RecordedTraces())
	if first && p.layout.Axes > 1 {
		p.layout.Metric = measureMetric(p, env)
		p.Recorded = p.layout.Index(p.Recorded.Traces)
	}
	p.around = p.Recorded.AroundEach(spatial.Ranks(trusted.Traces), 2, env.Workers())
	if p.survey != nil {
		p.gains = p.survey.balance(p.Data)
		return nil
	}
	p.gains = balance(p, env)
	return nil
}

// scan sets the slopes, and returns the pooling that they took.
func (p *problem) scan(traces *gather.Gather, m *gather.Mask, env task.Env) (float64, error) {
	fields, err := p.scanFields(traces, m, env)
	if err != nil {
		return 0, err
	}
	p.local, p.smooth = moveout.Field{Layout: p.layout, Slopes: fields[0].Slopes}, moveout.Field{Layout: p.layout, Slopes: fields[1].Slopes}
	return fields[0].Pooling, nil
}

// scanFields returns the local slopes and the smooth ones.
func (p *problem) scanFields(traces *gather.Gather, m *gather.Mask, env task.Env) ([]scan.Field, error) {
	start := time.Now()
	fields, err := scan.Slopes(traces, m, spatial.New(p.layout.Positions), scan.Options{}, []float64{localSmoothing, smoothSmoothing}, env)
	if err == nil {
		p.costs.Add("scan", start, fields[1].Operations)
	}
	return fields, err
}

// normalise returns the data at unit power, and the amplitude that is 1 there.
func normalise(recorded *gather.Gather, m *gather.Mask, env task.Env) (data krige.Data, unit float64) {
	const negligible = 1e-9 // products of smaller values would be slow denormals
	data = krige.Data{Traces: recorded.Clone(), Mask: m}
	m.Apply(data.Traces)
	if unit = math.Sqrt(gather.Energy(data.Traces.Data) / float64(data.Mask.Count())); unit == 0 {
		unit = 1
	}
	var traces [][]float32
	for _, ix := range data.Mask.RecordedTraces() {
		traces = append(traces, data.Traces.Trace(ix))
	}
	parallel.For(env.Workers(), len(traces), func(_, i int) {
		for it, v := range traces[i] {
			traces[i][it] = 0
			if scaled := float64(v) / unit; math.Abs(scaled) > negligible {
				traces[i][it] = float32(scaled)
			}
		}
	})
	data.Period = signal.DominantPeriod(traces)
	const (
		bandShare       = 0.9999 // of the power
		spectrumPairs   = 8      // of traces
		highestHarmonic = 16     // bounds the work on data that are sampled very finely
	)
	// Taking traces in mirrored pairs makes their order irrelevant.
	all, few := m.RecordedTraces(), []int{}
	for _, i := range spatial.Spread(spatial.Ranks((len(all)+1)/2), spectrumPairs) {
		few = append(few, all[i], all[len(all)-1-i])
	}
	data.Highest = min(signal.Welch(spatial.Traces(data.Traces, few), maskOf(m, few)).Quantile(bandShare), highestHarmonic/data.Period)
	return data, unit
}
