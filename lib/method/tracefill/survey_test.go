package tracefill_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/acquisition"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

// A shooting is a synthetic survey, of which some traces are recorded.
type shooting struct {
	truth         *gather.Gather
	mask          *gather.Mask
	ends, centres gather.Positions // sources and receivers, and midpoints and offsets
}

func newShooting(t *testing.T, design acquisition.Design, options synth.Options, kept func(acquisition.Trace) bool) shooting {
	t.Helper()
	traces, err := design.Traces(newRandom())
	if err != nil {
		t.Fatal(err)
	}
	s, recorded := shooting{ends: gather.Positions{Axes: 4}, centres: gather.Positions{Axes: 4}}, []bool{}
	for _, one := range traces {
		midpoint, offset := (one.Source+one.Receiver)/2, one.Receiver-one.Source
		s.ends.At = append(s.ends.At, gather.Position{real(one.Source), imag(one.Source), real(one.Receiver), imag(one.Receiver)})
		s.centres.At, recorded = append(s.centres.At, gather.Position{real(midpoint), imag(midpoint), real(offset), imag(offset)}), append(recorded, kept(one))
	}
	s.truth = prestackModel(t, options).Traces(s.centres.At, 0, 2)
	s.mask = gather.TraceMask(s.truth.Samples, recorded)
	return s
}

func prestackModel(t *testing.T, options synth.Options) *synth.Model {
	t.Helper()
	options.Kind = synth.Prestack
	model, err := synth.NewModel(options, newRandom())
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// fill returns the result and its SNR.
func (s shooting) fill(t *testing.T, options tracefill.SurveyOptions) (tracefill.VolumeResult, float64) {
	t.Helper()
	sparse := s.truth.Clone()
	s.mask.Apply(sparse)
	result, err := tracefill.FillSurvey(sparse, s.mask, s.ends, s.ends, options, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	return result, score.SNRMissing(result.Data, s.truth, s.mask)
}

func TestARawLineIsFilledFromItsStations(t *testing.T) {
	t.Parallel()
	raw := synth.Options{Samples: 150, Noise: 0.03, RawEffects: synth.RawEffects{Spreading: true, GroundRoll: 3, Coupling: 0.3, Statics: 0.002}}
	random := newRandom()
	s := newShooting(t, acquisition.Design{Kind: acquisition.Line, Lines: 1, LineSpacing: 600, Station: 20, MaxOffset: 300, Scatter: 1, Bend: 25}, raw,
		func(acquisition.Trace) bool { return random.Float64() < 0.5 })
	result, snr := s.fill(t, tracefill.SurveyOptions{})
	// Midpoint and offset reach 7 dB here, since they know nothing of the stations.
	if snr < 14 || math.Abs(result.ExpectedSNR-snr) > 3 {
		t.Errorf("%.1f dB, and %.1f expected", snr, result.ExpectedSNR)
	}
	for _, ix := range s.mask.RecordedTraces() {
		if !slices.Equal(result.Data.Trace(ix), s.truth.Trace(ix)) {
			t.Fatalf("recorded trace %d has changed", ix)
		}
	}
}

func TestNearOffsetsFollowTheMoveoutOrAVelocity(t *testing.T) {
	t.Parallel()
	shot := acquisition.Design{Kind: acquisition.Streamer, Lines: 1, LineSpacing: 25, Station: 25, MaxOffset: 1000, Cables: 1}
	s := newShooting(t, shot, synth.Options{Samples: 250, Events: 4, MaxSlope: 0.01, Noise: 0.05}, func(one acquisition.Trace) bool { return one.Channel > 8 })
	_, learned := s.fill(t, tracefill.SurveyOptions{})
	_, right := s.fill(t, tracefill.SurveyOptions{Velocity: func(_ gather.Position, time float64) float64 { return (1800 + 700*time*0.004) * 0.004 }})
	_, wrong := s.fill(t, tracefill.SurveyOptions{Velocity: func(gather.Position, float64) float64 { return 500 * 0.004 }})
	if learned < 12 || right < learned || wrong < learned-0.5 {
		t.Errorf("%.1f dB with no velocity, %.1f with the right one and %.1f with a wrong one", learned, right, wrong)
	}
}

func TestLevellingRestoresTheAmplitudeAndInventsNothing(t *testing.T) {
	t.Parallel()
	truth, _, err := synth.Make(synth.Options{Kind: synth.Section, Noise: 0.6}, newRandom())
	if err != nil {
		t.Fatal(err)
	}
	noise, random := truth.Clone(), newRandom()
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	for name, c := range map[string]struct {
		truth     *gather.Gather
		low, high float64
	}{"a noisy section": {truth, 0.9, 1.1}, "white noise": {noise, 0, 0.05}} {
		m, sparse := gather.TraceMask(truth.Samples, gather.KeepRegular(truth.Traces, 2, 0)), c.truth.Clone()
		m.Apply(sparse)
		var results [2]tracefill.Result
		for i := range results {
			if results[i], err = tracefill.Fill(sparse, m, tracefill.Options{Level: i == 1}, task.Env{}); err != nil {
				t.Fatal(err)
			}
		}
		share := func(g *gather.Gather) float64 {
			return math.Sqrt(max(gather.Energy(g.Data)-gather.Energy(sparse.Data), 0) / (gather.Energy(c.truth.Data) - gather.Energy(sparse.Data)))
		}
		loss := score.SNRMissing(results[0].Data, c.truth, m) - score.SNRMissing(results[1].Data, c.truth, m)
		if got := share(results[1].Data); got < c.low || got > c.high || share(results[0].Data) > 0.88 || loss > 1 {
			t.Errorf("%s: an amplitude of %.2f, from %.2f, for %.2f dB", name, got, share(results[0].Data), loss)
		}
		if foreseen := results[0].ExpectedSNR - results[1].ExpectedSNR; math.Abs(foreseen-loss) > 0.4 {
			t.Errorf("%s: a loss of %.2f dB, and of %.2f expected", name, loss, foreseen)
		}
	}
}

func TestTheErrorIsHonestFarFromTheData(t *testing.T) {
	t.Parallel()
	options := synth.Options{Samples: 96}
	cables := newShooting(t, acquisition.Design{Kind: acquisition.Streamer, Lines: 2, LineSpacing: 150, Station: 50, MaxOffset: 200, Scatter: 5, Cables: 3, Feather: 10},
		options, func(acquisition.Trace) bool { return true })
	onGrid := func(grid gather.Grid, origin gather.Position) (at []gather.Position) {
		for _, node := range grid.Positions().At {
			at = append(at, gather.Position{origin[0] + 25*node[0], origin[1] + 50*node[1], origin[2] + 50*node[2], origin[3] + 100*node[3]})
		}
		return at
	}
	block := onGrid(gather.Grid{14, 4, 3, 3}, gather.Position{-150, -75, 0, -100})
	for name, c := range map[string]struct{ from, to []gather.Position }{
		"between cables": {cables.centres.At, onGrid(gather.Grid{14, 6, 4, 3}, gather.Position{-175, -125, 100, -100})},
		"beyond an edge": {slices.DeleteFunc(slices.Clone(block), func(p gather.Position) bool { return p[0] > 60 }), block},
	} {
		model, warnings := prestackModel(t, options), ""
		recorded, truth := model.Traces(c.from, 0, 2), model.Traces(c.to, 0, 2)
		result, err := tracefill.FillAt(recorded, gather.FullMask(recorded.Samples, recorded.Traces), gather.Positions{Axes: 4, At: c.from}, gather.Positions{Axes: 4, At: c.to},
			tracefill.PlaceOptions{}, task.Env{OnWarning: func(line string) { warnings += line }})
		if err != nil {
			t.Fatal(err)
		}
		known := make([]bool, len(c.to))
		for i, place := range c.to {
			known[i] = slices.Contains(c.from, place)
		}
		snr := score.SNRMissing(result.Data, truth, gather.TraceMask(truth.Samples, known))
		if miss := result.ExpectedSNR - snr; miss > 4 || miss < -6 || !strings.Contains(warnings, "extrapolated") {
			t.Errorf("%s: %.1f dB, %.1f expected, and the warnings %q", name, snr, result.ExpectedSNR, warnings)
		}
	}
}
