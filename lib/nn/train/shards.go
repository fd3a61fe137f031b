package train

import (
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

// Shards averages the gradients of the parts of a batch. The parts may be
// computed side by side on replicas of the weights, and the sum is always taken
// in their order, so the number of threads never changes it.
type Shards struct {
	weights []*nn.Weight
	parts   [][]float32
}

// NewShards returns room for the gradients of that many parts.
func NewShards(weights *nn.Weights, parts int) *Shards {
	s := &Shards{}
	for _, weight := range weights.All() {
		if weight.Trainable {
			s.weights = append(s.weights, weight)
		}
	}
	for range parts {
		s.parts = append(s.parts, nn.Floats(weights.Count()))
	}
	return s
}

// Keep copies a replica's gradients as those of a part. Different parts may be
// kept at the same time.
func (s *Shards) Keep(part int, replica *nn.Weights) {
	to := s.parts[part]
	for _, weight := range s.weights {
		copy(to, replica.Get(weight.Name).Grad)
		to = to[len(weight.Data):]
	}
}

// Average sets the weights' gradients to the mean of the parts.
func (s *Shards) Average() {
	total := s.parts[0]
	for _, part := range s.parts[1:] {
		simd.Add(total, total, part)
	}
	for _, weight := range s.weights {
		simd.Scale(weight.Grad, 1/float32(len(s.parts)), total[:len(weight.Data)])
		total = total[len(weight.Data):]
	}
}
