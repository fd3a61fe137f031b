package deepprior

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
)

const noiseChannels = 16

// coherentNoise returns a network's input, [traces, padded, noiseChannels]. Each
// channel is noise of unit power that leans towards the data's band, and is smooth
// across traces over one of several lengths. The channels take turns to follow
// the slopes, or lie flat if there are none. A convolution then moves along the
// events, and the network starts near the answer.
func coherentNoise(p problem, slopes []*gather.Gather, padded int, random *rand.Rand) []float32 {
	const (
		colour   = 0.4 // power of the data's power spectrum that filters the noise
		shortest = 1.2 // deviation across traces, in recorded spacings
		lengths  = 4   // each twice the one before
	)
	samples, traces := p.data.Samples, p.data.Traces
	spacing := float64(traces) / float64(len(p.mask.RecordedTraces()))
	spectrum := signal.Welch(p.data, p.mask)
	floor := 1e-6 / float64(len(spectrum))
	gain := func(f float64) float64 {
		return math.Pow(spectrum[int(math.Round(2*math.Abs(f)*float64(len(spectrum)-1)))]+floor, colour)
	}
	if slopes == nil {
		slopes = []*gather.Gather{gather.New(samples, traces)}
	}
	noise, channel := make([]float32, padded*traces*noiseChannels), gather.New(samples, traces)
	for first, field := range slopes {
		times, span := flatTimes(field)
		flat := gather.New(span, traces)
		for c := first; c < noiseChannels; c += len(slopes) {
			nn.Normal(1)(random, flat.Data)
			signal.Gaussian(flat, 0, shortest*spacing*float64(int(1)<<(c/len(slopes)%lengths)))
			signal.Filter(flat, gain)
			for ix := range traces {
				signal.SincRead(channel.Trace(ix), flat.Trace(ix), times.Trace(ix))
			}
			channel.Scale(math.Sqrt(float64(len(channel.Data)) / gather.Energy(channel.Data)))
			for i, v := range channel.Data {
				noise[(i/samples*padded+i%samples)*noiseChannels+c] = v
			}
		}
	}
	return noise
}

// flatTimes returns a time that is constant along events, and lies within span.
func flatTimes(p *gather.Gather) (times *gather.Gather, span int) {
	const mostLengths = 16 // of a trace; wilder slopes reuse the noise
	times = slope.Flatten(p)
	first, most := slices.Min(times.Data), float64(mostLengths*p.Samples)
	for i, t := range times.Data {
		times.Data[i] = float32(math.Mod(float64(t-first), most)) + interpolatorTaps
	}
	return times, int(slices.Max(times.Data)) + interpolatorTaps
}
