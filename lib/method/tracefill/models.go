package tracefill

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/krige"
	"github.com/tracefill/tracefill/lib/method/steer"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

var (
	aS = 1.0
	aW = 3.5
	aK = 4.0
	aI = 7.0
	aB = 2.0
	aP = 1.0
	bS = 2.5
	bW = 8.0
	bK = 10.0
	bI = 10.0
	bB = 1.0
	bP = 1.0
	cW = 8.0
	cK = 6.0
	cI = 10.0
	cB = 1.0
	cP = 0.5
	sP = 0.3
)

// A candidate is one model's fill, and its weight before the evidence.
type candidate struct {
	krige.Estimate
	name  string
	prior float64
}

// runModels fills the data in several ways.
func runModels(data krige.Data, p *gather.Gather, given bool, env task.Env) ([]candidate, error) {
	sc := func(s float64) *gather.Gather {
		if given || s == 1 {
			return p
		}
		f, _ := slope.Scan(data.Traces, data.Mask, slope.ScanOptions{Stiffness: s}, task.Env{Threads: env.Threads})
		return f.Slope
	}
	var list []candidate
	add := func(name string, prior float64, m krige.Model) {
		if prior > 0 {
			list = append(list, candidate{krige.Fill(data, m, env), name, prior})
		}
	}
	add("near", aP, krige.Model{Slope: sc(aS), Window: aW, Neighbours: int(aK), Iterations: int(aI), Bands: int(aB)})
	add("far", bP, krige.Model{Slope: sc(bS), Window: bW, Neighbours: int(bK), Iterations: int(bI), Bands: int(bB)})
	if !given {
		add("straight", cP, krige.Model{Slope: gather.New(p.Samples, p.Traces), Window: cW, Neighbours: int(cK), Iterations: int(cI), Bands: int(cB), Sharp: true})
	}
	if sP > 0 && !data.Denoise {
		steered, err := steer.Fill(data.Traces, data.Mask, steer.Options{Slope: p}, env)
		if err != nil {
			return nil, err
		}
		list = append(list, candidate{krige.Estimate{Mean: steered, LeftOut: steer.LeftOut(data.Traces, data.Mask, p, env)}, "steering", sP})
	}
	return list, nil
}
