package tracefill

import (
	"errors"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/crossing"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/task"
)

// crossingFolds is the number of interleaved sets in which traces are left out.
const crossingFolds = 3

// crossingMember runs where straight events of several slopes predict a gather far better than no slope
// does, and either better than one slope or closely, unless one slope leaves next to nothing.
func crossingMember() member {
	return member{
		name: "crossing", optimism: closeOptimism,
		applies: func(p *problem) bool {
			straight, aligned, energy := p.leastMissed("straight"), p.leastMissed("near", "far"), p.leastMissed("zero")
			return straight < p.leastMissed("linear along axis 2")/2 && straight < max(crossingErrors*aligned, closeErrors*energy) &&
				aligned > cleanErrors*energy && len(p.Recorded.Traces) >= 2*crossingFolds
		},
		predict: func(_ *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			prediction, err := steerCrossing(data, task.Env{Threads: env.Threads})
			if err != nil {
				return krige.Estimate{}, err
			}
			return withLeftOutErrors(data, prediction), nil
		},
	}
}

// steerCrossing splits the data into two families of events, and steers each. Kriging
// cannot tell the two apart at a frequency where they alias onto each other; the
// split can, by where each lies in time.
func steerCrossing(data krige.Data, env task.Env) (*gather.Gather, error) {
	all := byTrace(data.Mask)
	split, err := crossing.NewSplit(data.Traces, all, data.Recorded.Layout, data.Period, env)
	if err != nil {
		return nil, err
	}
	var (
		withheld [crossingFolds][]int
		fills    [crossingFolds + 1]*gather.Gather // the last withholds nothing
		faults   [crossingFolds + 1]error
	)
	for i, ix := range all.RecordedTraces() {
		withheld[i%crossingFolds] = append(withheld[i%crossingFolds], ix)
	}
	parallel.For(env.Workers(), len(fills), func(_, fold int) {
		rest := all
		if fold < crossingFolds {
			rest = all.Without(withheld[fold]...)
		}
		fills[fold], faults[fold] = split.Predict(rest, task.Env{Threads: 1})
	})
	if err := errors.Join(faults[:]...); err != nil {
		return nil, err
	}
	for fold, traces := range withheld {
		for _, ix := range traces {
			copy(fills[crossingFolds].Trace(ix), fills[fold].Trace(ix))
		}
	}
	return fills[crossingFolds], nil
}
