package deepprior

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/steer"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// butterworthOrder is that of the first stage's low-pass filter.
const butterworthOrder = 2

// problem is a gather or a tile, with what is known of it before any network runs.
type problem struct {
	data     *gather.Gather // zero where it is missing
	mask     *gather.Mask
	slope    *gather.Gather   // the user's or the scan's; nil if none is used
	crossing []*gather.Gather // two slopes, one for each family of events that may cross
}

func (p problem) window(tile gather.Tile) problem {
	part := problem{data: p.data.Window(tile), mask: p.mask.Window(tile)}
	if p.slope != nil {
		part.slope = p.slope.Window(tile)
	}
	for _, field := range p.crossing {
		part.crossing = append(part.crossing, field.Window(tile))
	}
	return part
}

// survey does the work that needs the whole gather, and settles the cut-off.
func survey(data *gather.Gather, mask *gather.Mask, o *Options, env task.Env) (problem, error) {
	p := problem{data: data, mask: mask, slope: o.Slope}
	if o.plain() || o.Slope != nil {
		return p, nil
	}
	if o.Cutoff == 0 {
		o.Cutoff = aliasFreeBand(data, mask)
		env.Logf("cut-off %.3g cycles per sample", o.Cutoff)
	}
	if o.Paper {
		return p, nil
	}
	env.OnProgress = nil
	scan, err := slope.Scan(data, mask, slope.ScanOptions{}, env)
	if err != nil {
		return p, err
	}
	pair, err := slope.ScanCrossing(data, mask, slope.ScanOptions{}, env)
	if err != nil {
		return p, err
	}
	p.slope, p.crossing = scan.Slope, families(pair, scan, data, mask)
	return p, nil
}

// families sorts two crossing slopes into the lower and the higher, so that neither
// changes sides within the gather. They are smooth, whereas the single scan is
// accurate away from crossings. So each family takes the single scan's confident
// slopes that are nearest to it, and carries them into the crossings nearby.
func families(pair [2]slope.Field, single slope.Field, data *gather.Gather, mask *gather.Mask) []*gather.Gather {
	const (
		periods, spacings = 2, 5 // radii over which a slope is carried
		fallback          = 0.01 // weight of the crossing slopes
	)
	fields := []*gather.Gather{pair[0].Slope, pair[1].Slope}
	var sums, weights [2]*gather.Gather
	for k := range fields {
		sums[k], weights[k] = gather.New(data.Samples, data.Traces), gather.New(data.Samples, data.Traces)
	}
	for i, p := range single.Slope.Data {
		a, b, nearer := fields[0].Data[i], fields[1].Data[i], 0
		fields[0].Data[i], fields[1].Data[i] = min(a, b), max(a, b)
		if 2*p > a+b {
			nearer = 1
		}
		weight := float32(math.Pow(float64(single.Confidence.Data[i]), 4))
		sums[nearer].Data[i], weights[nearer].Data[i] = weight*p, weight
	}
	rect1 := int(periods * signal.DominantPeriod(recordedTraces(data, mask)))
	rect2 := spacings * mask.Traces / len(mask.RecordedTraces())
	for k, field := range fields {
		signal.Triangle(sums[k], rect1, rect2)
		signal.Triangle(weights[k], rect1, rect2)
		for i, p := range field.Data {
			field.Data[i] = (sums[k].Data[i] + fallback*p) / (weights[k].Data[i] + fallback)
		}
	}
	return fields
}

// aliasFreeBand leaves out each recorded trace in turn, and returns the frequency
// from which straight interpolation between its neighbours stops predicting it.
func aliasFreeBand(data *gather.Gather, mask *gather.Mask) float64 {
	const (
		tolerated       = 0.5 // of the power; a plane wave then turns 73 degrees from trace to trace
		lowest, highest = 0.05, 0.9
		smoothedBins    = 32 // over the whole band
	)
	fft := signal.NewRealFFT(signal.FastLength(data.Samples))
	at := mask.RecordedTraces()
	powers := gather.New(fft.Bins(), 2)
	power, missed := powers.Trace(0), powers.Trace(1)
	var spectra [3][]complex128
	for i, ix := range at {
		spectra = [3][]complex128{spectra[1], spectra[2], fft.Forward(spectra[0], data.Trace(ix))}
		if i < 2 {
			continue
		}
		right := complex(float64(at[i-1]-at[i-2])/float64(ix-at[i-2]), 0)
		for bin, middle := range spectra[1] {
			miss := middle - (1-right)*spectra[0][bin] - right*spectra[2][bin]
			power[bin] += float32(real(middle * cmplx.Conj(middle)))
			missed[bin] += float32(real(miss * cmplx.Conj(miss)))
		}
	}
	signal.Triangle(powers, fft.Bins()/smoothedBins, 1)
	spectrum := signal.Welch(data, mask)
	low, high := spectrum.Quantile(lowest), spectrum.Quantile(highest)
	for bin := 1; bin < len(power); bin++ {
		if f := signal.Frequency(bin, fft.Len()); f >= high || f >= low && missed[bin] > tolerated*power[bin] {
			return f
		}
	}
	return high
}

// leftOut picks evenly spread recorded traces to judge a fit by, never the
// outermost ones. They come in runs where the missing traces do, since a wide gap
// needs a heavier penalty. It returns none if there are too few to spare any.
func leftOut(mask *gather.Mask) (traces []int) {
	const oneIn, fewest, fewestRuns = 6, 8, 2
	at := mask.RecordedTraces()
	if len(at) < fewest {
		return nil
	}
	var missing, widths int // the second sums, over missing traces, the gap that each is in
	for _, gap := range gaps(mask) {
		missing, widths = missing+gap-1, widths+(gap-1)*gap
	}
	count := max(len(at)/oneIn, fewestRuns)
	length := min(max(widths*len(at)/(max(missing, 1)*mask.Traces)-1, 1), count/fewestRuns)
	runs := count / length
	for i := range runs {
		traces = append(traces, at[(2*i+1)*len(at)/(2*runs)-length/2:][:length]...)
	}
	return traces
}

// betterSlope returns the current slope, replaced by the rival wherever that is
// clearly better at predicting recorded traces from their neighbours.
func betterSlope(current, rival, data *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
	const (
		margin            = 0.85 // of the current error, which the rival must stay under
		periods, spacings = 4, 4 // radii of the window in which they are compared
	)
	at := mask.RecordedTraces()
	if len(at) < 4 {
		return current, nil
	}
	period, spacing := signal.DominantPeriod(recordedTraces(data, mask)), mask.Traces/len(at)
	var misses [2]*gather.Gather
	for i, p := range []*gather.Gather{current, rival} {
		var err error
		misses[i], err = predictionErrors(p, data, mask, env)
		if err != nil {
			return nil, err
		}
		signal.Triangle(misses[i], int(periods*period), spacings*spacing)
	}
	share := gather.New(data.Samples, data.Traces)
	for i, miss := range misses[1].Data {
		if miss < margin*misses[0].Data[i] {
			share.Data[i] = 1
		}
	}
	signal.Triangle(share, int(period), spacing)
	blend := rival.Clone()
	simd.Sub(blend.Data, rival.Data, current.Data)
	simd.Mul(blend.Data, blend.Data, share.Data)
	simd.Add(blend.Data, blend.Data, current.Data)
	return blend, nil
}

// predictionErrors returns the squared error at each recorded sample when every
// other recorded trace is left out, and read from the rest along the slope.
func predictionErrors(p, data *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
	squares := gather.New(data.Samples, data.Traces)
	for parity := range 2 {
		var hidden []int
		for pair := range slices.Chunk(mask.RecordedTraces()[parity:], 2) {
			hidden = append(hidden, pair[0])
		}
		predicted, err := steer.Fill(data, mask.Without(hidden...), steer.Options{Slope: p}, env)
		if err != nil {
			return nil, err
		}
		for _, ix := range hidden {
			simd.Sub(squares.Trace(ix), predicted.Trace(ix), data.Trace(ix))
		}
	}
	simd.Mul(squares.Data, squares.Data, squares.Data)
	mask.Apply(squares)
	return squares, nil
}
