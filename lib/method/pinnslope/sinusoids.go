package pinnslope

import (
	"math"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

// The paper encodes each coordinate c as cos and sin of (pi j / 2) c, for this
// many j from 0.
const (
	timeHarmonics  = 32
	traceHarmonics = 8
	harmonics      = timeHarmonics + traceHarmonics
)

// sinusoids is the paper's encoding: all the cosines, then all the sines. Its
// inputs are the position and rate of time, then those of the trace coordinate.
type sinusoids struct{}

func sinusoidFeatures(time, trace coordinate) *nn.Value {
	shape := nn.Shape{time.position.Shape()[0] + time.rate.Shape()[0], 2 * harmonics}
	return time.position.Graph().Apply(sinusoids{}, shape, time.position, time.rate, trace.position, trace.rate)
}

// harmonic returns the angular frequency of feature j, and the input that holds
// its coordinate.
func harmonic(j int) (frequency float32, input int) {
	if j < timeHarmonics {
		return math.Pi / 2 * float32(j), 0
	}
	return math.Pi / 2 * float32(j-timeHarmonics), 2
}

func cosSin(features []float32, row int) (cos, sin []float32) {
	features = features[row*2*harmonics:]
	return features[:harmonics], features[harmonics : 2*harmonics]
}

func (sinusoids) Forward(p *nn.Pass) {
	points := len(p.In[0])
	for i := range points {
		cos, sin := cosSin(p.Out, i)
		for j := range sin {
			frequency, input := harmonic(j)
			sin[j] = frequency * p.In[input][i]
		}
		simd.SinCos(sin, cos, sin)
	}
	for i := range p.In[1] {
		cos, sin := cosSin(p.Out, i)
		cosTangent, sinTangent := cosSin(p.Out, points+i)
		for j := range sin {
			frequency, input := harmonic(j)
			speed := frequency * p.In[input+1][i]
			cosTangent[j], sinTangent[j] = -speed*sin[j], speed*cos[j]
		}
	}
}

// Backward reaches only the rate of time, which holds the slope.
func (sinusoids) Backward(p *nn.Pass) {
	for i := range p.GradIn[1] {
		cos, sin := cosSin(p.Out, i)
		gradCos, gradSin := cosSin(p.GradOut, len(p.In[0])+i)
		var sum float32
		for j := range timeHarmonics {
			frequency, _ := harmonic(j)
			sum += frequency * (gradSin[j]*cos[j] - gradCos[j]*sin[j])
		}
		p.GradIn[1][i] = sum
	}
}
