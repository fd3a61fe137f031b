package tracefill

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/krige"
	"github.com/tracefill/tracefill/lib/method/steer"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

var (
	aS  = 1.0
	aW  = 3.5
	aK  = 6.0
	aI  = 7.0
	aP  = 1.0
	bS  = 2.5
	bW  = 6.0
	bK  = 10.0
	bI  = 10.0
	bP  = 1.0
	cRp = 1.1
	cW  = 8.0
	cK  = 6.0
	cI  = 10.0
	cP  = 0.5
	sP  = 0.3
	aSt = 1.0
	aG  = 0.06
	aBl = 1.0
	aR  = 0.6
	aPo = 1.0
	bSt = 1.0
	bG  = 0.06
	bBl = 1.0
	bR  = 0.6
	bPo = 1.0
	cSt = 0.5
	cG  = 0.018
	cBl = 0.5
	cR  = 0.6
	cPo = 1.0
)

// A candidate is one model's fill, and its weight before the evidence.
type candidate struct {
	krige.Estimate
	name  string
	prior float64
}

// runModels fills the data in several ways.
func runModels(data krige.Data, p, stiff *gather.Gather, given bool, env task.Env) []candidate {
	var list []candidate
	add := func(name string, prior float64, m krige.Model) {
		if prior > 0 {
			list = append(list, candidate{krige.Fill(data, m, env), name, prior})
		}
	}
	add("near", aP, krige.Model{Slope: p, Window: aW, Neighbours: int(aK), Iterations: int(aI), Step: aSt, Growth: aG, Blur: aBl, Reach: aR, Pool: aPo})
	add("far", bP, krige.Model{Slope: stiff, Window: bW, Neighbours: int(bK), Iterations: int(bI), Step: bSt, Growth: bG, Blur: bBl, Reach: bR, Pool: bPo})
	if !given {
		add("straight", cP, krige.Model{Slope: gather.New(p.Samples, p.Traces), Window: cW, Neighbours: int(cK), Iterations: int(cI), Step: cSt, Growth: cG, Blur: cBl, Reach: max(cR, cRp*p.Peak()/data.Period), Pool: cPo})
	}
	if sP > 0 {
		list = append(list, candidate{steering(data, p, env), "steering", sP})
	}
	return list
}

// steering predicts each trace from its two neighbours. It has no variance.
func steering(data krige.Data, p *gather.Gather, env task.Env) krige.Estimate {
	est := krige.Estimate{Mean: steer.Predict(data.Traces, data.Mask, p, env), LeftOut: gather.New(p.Samples, p.Traces)}
	for _, ix := range data.Mask.RecordedTraces() {
		simd.Sub(est.LeftOut.Trace(ix), data.Traces.Trace(ix), est.Mean.Trace(ix))
	}
	return est
}
