package simd

import "github.com/tracefill/tracefill/lib/simd/internal/convspec"

// Mixer names a small constant matrix that combines runs of values.
type Mixer int

// The mixers. Winograd's give four outputs of a correlation with 3 or 5 taps.
const (
	MixCopy           Mixer = iota // one item to one
	MixBetween                     // two samples to the two that lie a quarter in from each
	MixBetweenAdjoint              // the four such values around a sample to that sample
	MixInput3
	MixOutput3 // followed by a leaky ReLU
	MixOutputAdjoint3
	MixTaps3
	MixTapsAdjoint3
	MixInput5
	MixOutput5 // followed by a leaky ReLU
	MixOutputAdjoint5
	MixTaps5
	MixTapsAdjoint5
)

// Strides places the runs of a Mix: the distances, in values, between the items
// that the matrix combines, between groups of items, and between lines of groups.
type Strides struct{ Item, Group, Line int }

// Mix applies a mixer to Lines x Groups groups of items, each a run of Length
// adjacent values. Input and output must not overlap.
type Mix struct {
	Mixer                 Mixer
	Lines, Groups, Length int
	From, To              Strides
	Leak                  float32 // as in Stencil, for the mixers that rectify
}

// Run sets the runs of to from those of from.
func (m *Mix) Run(to, from []float32) {
	if min(m.Lines, m.Groups, m.Length) < 1 {
		return
	}
	matrix := &convspec.Mixes[m.Mixer]
	_ = from[m.last(m.From, len(matrix.Weights[0]))]
	_ = to[m.last(m.To, len(matrix.Weights))]
	const size = 4 // bytes in a value
	in := [3]int{size * m.From.Item, size * m.From.Group, size * m.From.Line}
	out := [3]int{size * m.To.Item, size * m.To.Group, size * m.To.Line}
	done := 0
	if n := m.Length &^ 15; level == AVX512 && n > 0 {
		mixAVX512(int(m.Mixer), &to[0], &from[0], m.Lines, m.Groups, n, out, in, m.Leak)
		done = n
	}
	if n := (m.Length - done) &^ 7; level >= AVX2 && n > 0 {
		mixAVX2(int(m.Mixer), &to[done], &from[done], m.Lines, m.Groups, n, out, in, m.Leak)
		done += n
	}
	if done < m.Length {
		m.runGo(matrix, to[done:], from[done:], m.Length-done)
	}
}

func (m *Mix) last(s Strides, items int) int {
	return (m.Lines-1)*s.Line + (m.Groups-1)*s.Group + (items-1)*s.Item + m.Length - 1
}

func (m *Mix) runGo(matrix *convspec.Mix, to, from []float32, length int) {
	for line := range m.Lines {
		for group := range m.Groups {
			in := from[line*m.From.Line+group*m.From.Group:]
			for i, weights := range matrix.Weights {
				out := to[line*m.To.Line+group*m.To.Group+i*m.To.Item:][:length]
				clear(out)
				for j, weight := range weights {
					if weight == 0 {
						continue
					}
					for k, v := range in[j*m.From.Item:][:length] {
						out[k] += weight * v
					}
				}
				if matrix.Rectify && m.Leak != 1 {
					for k, v := range out {
						out[k] = leaky(v, m.Leak)
					}
				}
			}
		}
	}
}
