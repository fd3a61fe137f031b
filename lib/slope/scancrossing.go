package slope

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// crossingStiffness keeps each field on its own family of events where they cross.
const crossingStiffness = 8.0

// ScanCrossing estimates two slope fields for events that cross, the dominant
// one first. Each is scanned in turn on what the other cannot predict.
func ScanCrossing(g *gather.Gather, m *gather.Mask, opt ScanOptions, env task.Env) ([2]Field, error) {
	const scans = 4
	var fields [2]Field
	s, err := newScanner(g, m, opt, env)
	if err != nil {
		return fields, err
	}
	data := s.traces
	for scan := range scans {
		s.env = env.Stage(float64(scan)/scans, float64(scan+1)/scans)
		if scan > 0 {
			s.traces = s.unpredicted(data, fields[(scan+1)%2].Slope)
		}
		fields[scan%2] = s.run(crossingStiffness)[0]
	}
	if gather.Energy(slices.Concat(s.unpredicted(data, fields[1].Slope)...)) <
		gather.Energy(slices.Concat(s.unpredicted(data, fields[0].Slope)...)) {
		fields[0], fields[1] = fields[1], fields[0]
	}
	return fields, nil
}

// unpredicted returns each recorded trace less the mean of its neighbours, read
// along the slope field p.
func (s *scanner) unpredicted(traces [][]float32, p *gather.Gather) [][]float32 {
	out := make([][]float32, len(traces))
	parallel.For(s.env.Workers(), len(traces), func(_, i int) {
		out[i] = slices.Clone(traces[i])
		times, read := make([]float32, p.Samples), make([]float32, p.Samples)
		neighbours := slices.DeleteFunc([]int{i - 1, i + 1}, func(j int) bool { return j < 0 || j >= len(traces) })
		for _, j := range neighbours {
			Ramp(times)
			Follow(p, times, s.at[i], s.at[j])
			signal.SincRead(read, traces[j], times)
			for it, v := range read {
				out[i][it] -= v / float32(len(neighbours))
			}
		}
	})
	return out
}
