package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// The kriging models differ in what they align along and in how far they look.
type models struct{ near, far, blind krige.Model }

// modelsFor returns those for a number of spatial axes.
func modelsFor(axes int) models {
	if axes == 1 {
		return models{
			near:  krige.Model{Window: nearWindow, Neighbours: nearNeighbours, Gaps: nearGaps, Iterations: nearIterations, Reach: reach},
			far:   krige.Model{Window: farWindow, Neighbours: farNeighbours, Gaps: farGaps, Iterations: farIterations, Reach: reach},
			blind: krige.Model{Window: blindWindow, Neighbours: blindNeighbours, Iterations: roughIterations, Reach: reach},
		}
	}
	scale := axes - 1
	return models{
		near:  krige.Model{Window: volumeNearWindow, Neighbours: min(scale*volumeNearNeighbours, mostNeighbours), Terms: volumeNearTerms, Iterations: volumeNearIterations, Reach: reach},
		far:   krige.Model{Window: volumeFarWindow, Neighbours: min(scale*volumeFarNeighbours, mostNeighbours), Terms: volumeFarTerms, Iterations: volumeFarIterations, Reach: reach},
		blind: krige.Model{Window: blindWindow, Neighbours: scale * volumeBlindNeighbours, Iterations: roughIterations, Reach: reach},
	}
}

var (
	straightModel = krige.Model{Window: straightWindow, Neighbours: straightNeighbours, Gaps: straightGaps, Iterations: straightIterations, Reach: reach, Sharp: true}
	lowModel      = krige.Model{Window: lowWindow, Neighbours: lowNeighbours, Gaps: lowGaps, Iterations: roughIterations, Reach: reach}
)

// A member is one way's fill, and its weight before the evidence.
type member struct {
	krige.Estimate
	name  string
	prior float32
}

// missed returns the energy of the member's left-out errors.
func (m member) missed() float64 { return gather.Energy(m.LeftOut.Data) }

// blendMembers returns the blend of all members that suit the problem, and their spread.
func (p *problem) blendMembers(env task.Env) (best krige.Estimate, spread *gather.Gather, err error) {
	members, err := runMembers(p, env)
	if err != nil {
		return best, nil, err
	}
	if p.members != nil {
		best, spread = p.blendAndKeep(members, env)
	} else {
		best, spread = blend(members, p, env)
	}
	return best, spread, nil
}

// runMembers fills the data in several ways. Two of them run only where the
// others' left-out errors call for them.
func runMembers(p *problem, env task.Env) (list []member, err error) {
	models := modelsFor(p.layout.Axes)
	if p.Pooling > 1 {
		return p.withLines([]member{p.wideMember(models.near, env)}, env)
	}
	if p.layout.Axes > 1 && p.slopes == nil && p.exclusion.gap > holeSpacings*p.Recorded.Spacing {
		if err := p.rescan(krige.Fill(p.Data, p.smooth, models.far, task.Env{Threads: env.Threads}).Mean, env); err != nil {
			return nil, err
		}
	}
	near := member{krige.Fill(p.Data, p.local, models.near, env.Stage(0, 0.2)), "near", 1}
	if p.layout.Axes > 2 && len(p.Targets) > manyTargets*len(p.Validation) {
		// The validation traces alone then cost little, and tell whether far would get any weight.
		tested := p.Data
		tested.Targets = nil
		if trial := krige.Fill(tested, p.smooth, models.far, task.Env{Threads: env.Threads}); gather.Energy(trial.LeftOut.Data) > uselessErrors*near.missed() {
			return p.withLines([]member{near}, env)
		}
	}
	far := member{krige.Fill(p.Data, p.smooth, models.far, env.Stage(0.2, 0.5)), "far", 1}
	list = []member{near, far}
	if p.layout.Axes > 1 {
		return p.withLines(list, env)
	}
	list = append(list, member{p.judged(p.local.Steer(p.Traces, p.Mask, p.judgedTraces(), env.Workers())), "steering", steeringPrior})
	if p.slopes != nil {
		return list, nil
	}

	model := straightModel
	model.Reach = max(model.Reach, 1.1*p.local.Peak()/p.Period)
	straight := member{krige.Fill(p.Data, moveout.Flat(p.layout, p.Mask.Samples), model, env.Stage(0.5, 0.8)), "straight", straightPrior}
	list = append(list, straight)
	aligned, quiet := min(near.missed(), far.missed()), task.Env{Threads: env.Threads}
	energy := gather.Energy(p.validation.columns(p.Traces).Data)
	if straight.missed() < crossingErrors*aligned && aligned > cleanErrors*energy && len(p.Recorded.Traces) >= 2*crossingFolds {
		prediction, err := steerCrossing(p.Data, quiet)
		if err != nil {
			return nil, err
		}
		crossing := member{p.judged(prediction), "crossing", 1}
		crossing.LeftOut.Scale(1 / math.Sqrt(foldErrors))
		list = append(list, crossing)
	}
	if min(aligned, straight.missed()) > noisyErrors*energy {
		slopes, err := lowSlopes(p.Data, quiet)
		if err != nil {
			return nil, err
		}
		list = append(list, member{krige.Fill(p.Data, slopes, lowModel, env.Stage(0.8, 1)), "low", 1})
	}
	return list, nil
}

// rescan finds the slopes again with a first fill in place, which it spends. No pair
// of recorded traces spans a hole, so only that fill makes the delays across it add up.
func (p *problem) rescan(filled *gather.Gather, env task.Env) error {
	known := make([]bool, p.Mask.Traces)
	for ix := range known {
		if known[ix] = p.Mask.Recorded(ix) || p.isTarget(ix); p.Mask.Recorded(ix) {
			copy(filled.Trace(ix), p.Traces.Trace(ix))
		}
	}
	_, err := p.scan(filled, gather.TraceMask(p.Mask.Samples, known), task.Env{Threads: env.Threads})
	return err
}

// lowSlopes scans the frequencies below the dominant one.
func lowSlopes(data krige.Data, env task.Env) (moveout.Field, error) {
	low := data.Traces.Clone()
	signal.Gaussian(low, blurPeriods*data.Period, 0)
	return scanned(low, data, scan.Options{}, env)
}

// scanned returns the usual scan of traces that lie as the data's do.
func scanned(traces *gather.Gather, data krige.Data, opt scan.Options, env task.Env) (moveout.Field, error) {
	fields, err := scan.Slopes(traces, byTrace(data.Mask), data.Recorded.Layout, opt, []float64{1}, env)
	if err != nil {
		return moveout.Field{}, err
	}
	return fields[0].Field, nil
}

// judgedTraces lists the targets and the validation traces.
func (p *problem) judgedTraces() []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.Targets, p.Validation))))
}

// judged returns a prediction of every trace from the others as an estimate,
// with no variances.
func (p *problem) judged(prediction *gather.Gather) krige.Estimate {
	errors := p.validation.columns(p.Traces)
	for i, ix := range p.Validation {
		simd.Sub(errors.Trace(i), errors.Trace(i), prediction.Trace(ix))
	}
	return krige.Estimate{Mean: prediction, LeftOut: errors}
}
