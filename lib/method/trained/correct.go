package trained

import "github.com/tracefill/tracefill/lib/nn"

// Filled reports whether the start is a fill, and not the data with zeros.
func (in Inputs) Filled() bool { return len(in.Hints) > 0 }

// Activation returns what follows a network's convolutions. A good start is
// hard to improve, and plain ReLUs all die before the network learns how to.
func (in Inputs) Activation() nn.Activation {
	if in.Filled() {
		return nn.LeakyReLU
	}
	return nn.ReLU
}

// Outputs returns how many channels Correct takes.
func (in Inputs) Outputs() int {
	if in.Filled() {
		return mixedImages + 1
	}
	return 1
}

// Correct adds a network's output to an estimate. With a filled start, all channels
// but the last weight the start and its differences from the neighbours, so the
// correction is small by itself wherever those agree.
func (in Inputs) Correct(estimate, output *nn.Value) *nn.Value {
	g := estimate.Graph()
	if in.Filled() {
		output = g.Apply(mixture{}, estimate.Shape(), append([]*nn.Value{output, in.Start}, in.Hints[:2*reach]...)...)
	}
	return g.Add(estimate, output)
}

const mixedImages = 1 + 2*reach

// mixtureGains damp the weights of the start, of the neighbours and of the constant 1.
// A fill's error is smaller than the jitter that an optimiser's steps would cause.
var mixtureGains = [mixedImages + 1]float32{0.05, 0.3, 0.3, 0.3, 0.3, 0.03}

// mixture sums images, each times a channel of its first input. The images are constants.
type mixture struct{}

func (mixture) Forward(p *nn.Pass) {
	for i := range p.Out {
		weights := p.In[0][i*len(mixtureGains):][:len(mixtureGains)]
		sum := mixtureGains[mixedImages] * weights[mixedImages]
		for k, image := range p.In[1:] {
			sum += mixtureGains[k] * weights[k] * image[i]
		}
		p.Out[i] = sum
	}
}

func (mixture) Backward(p *nn.Pass) {
	for i, grad := range p.GradOut {
		weights := p.GradIn[0][i*len(mixtureGains):][:len(mixtureGains)]
		weights[mixedImages] = mixtureGains[mixedImages] * grad
		for k, image := range p.In[1:] {
			weights[k] = mixtureGains[k] * grad * image[i]
		}
	}
}
