package survey

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
)

// Reservoir keeps a fair sample of the headers that it is offered.
type Reservoir struct {
	Headers []segy.Header
	seen    int
	random  *rand.Rand
}

// Offer may add a header.
func (r *Reservoir) Offer(h *segy.Header) {
	r.seen++
	if r.seen == 1 {
		r.random = rand.New(rand.NewPCG(1, 1))
	}
	if len(r.Headers) < sampledHeaders {
		r.Headers = append(r.Headers, *h)
	} else if i := r.random.IntN(r.seen); i < sampledHeaders {
		r.Headers[i] = *h
	}
}

// IsUsable reports whether a trace is neither all zero nor holds a NaN, which
// is how the filters tell a recorded trace.
func IsUsable(trace []float32) bool {
	var state Usability
	state.See(trace)
	return state.Flag() == 1
}

// Usability follows a trace that arrives in pieces.
type Usability struct{ nonZero, nan bool }

// See takes the next piece.
func (u *Usability) See(values []float32) {
	const magnitude, infinity = 0x7fffffff, 0x7f800000
	var largest uint32
	for _, v := range values {
		largest = max(largest, math.Float32bits(v)&magnitude)
	}
	u.nonZero, u.nan = u.nonZero || largest > 0, u.nan || largest > infinity
}

// Flag is 1 for a usable trace, else 0.
func (u Usability) Flag() int32 {
	if u.nonZero && !u.nan {
		return 1
	}
	return 0
}

// IsZero reports whether all samples are zero.
func IsZero(trace []float32) bool {
	for _, v := range trace {
		if v != 0 {
			return false
		}
	}
	return true
}

// ReadTrace decodes a trace, and returns it as it is stored.
func ReadTrace(reader *segy.Reader, trace int64, h *segy.Header, samples []float32) ([]byte, sample.Loss, error) {
	raw, err := reader.Raw(trace)
	if err != nil {
		return nil, sample.Loss{}, err
	}
	h.Decode(raw, reader.Codec.Little)
	return raw, reader.DecodeSamples(samples, raw), nil
}

const (
	MaxKeys = gather.MaxSpatialAxes
	// sampledHeaders is how many headers stand for a whole file.
	sampledHeaders = 4096
)

// SampleHeaders returns the headers of the live traces, or of a random few in a large file.
func SampleHeaders(reader *segy.Reader) ([]segy.Header, error) {
	var sample []segy.Header
	var h segy.Header
	random, stride := rand.New(rand.NewPCG(1, 1)), (reader.Traces-1)/sampledHeaders+1
	for first := int64(0); first < reader.Traces; first += stride {
		if err := reader.Header(min(first+random.Int64N(stride), reader.Traces-1), &h); err != nil {
			return nil, err
		}
		if IsLive(&h) {
			sample = append(sample, h)
		}
	}
	return sample, nil
}

// IsLive reports whether a trace claims to be a recording of the ground.
func IsLive(h *segy.Header) bool { return !h.IsDead() && !h.IsAuxiliary() }

// EachHeader calls visit for every trace of the file.
func EachHeader(reader *segy.Reader, visit func(trace int64, h *segy.Header)) error {
	var header segy.Header
	for trace := range reader.Traces {
		if err := reader.Header(trace, &header); err != nil {
			return err
		}
		visit(trace, &header)
	}
	return nil
}

// IsConstant reports whether a trace holds one value throughout, other than zero.
func IsConstant(trace []float32) bool {
	const shortest = 8
	return len(trace) >= shortest && trace[0] != 0 && !slices.ContainsFunc(trace, func(v float32) bool { return v != trace[0] })
}

// HasWaveforms reports whether some traces vary in time. Constant ones then hold a null value, such as -999.25.
func HasWaveforms(reader *segy.Reader) (bool, error) {
	const tried = 256
	var h segy.Header
	samples := make([]float32, reader.Samples)
	for trace := int64(0); trace < reader.Traces; trace += 1 + reader.Traces/tried {
		if _, _, err := ReadTrace(reader, trace, &h, samples); err != nil || IsUsable(samples) && !IsConstant(samples) {
			return err == nil, err
		}
	}
	return false, nil
}
