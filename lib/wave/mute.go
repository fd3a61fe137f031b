package wave

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
)

// Mute describes the direct wave of one gather.
type Mute struct {
	// Offset is the first trace's position less the source's, in metres. Each
	// further trace adds the acquisition's Spacing, with its sign.
	Offset float64
	// Start is the time of the first sample after the shot, in seconds.
	Start float64
	// Length is how long the wavelet lasts after its arrival, in seconds. The
	// default is one period at the gather's peak frequency.
	Length float64
}

// Apply zeroes g until the direct wave has passed, with a ramp over the last
// half of the wavelet's length. The source is taken to be at the surface.
func (m Mute) Apply(g *gather.Gather, a Acquisition) error {
	spacing := a.Spacing
	a, err := a.withDefaults()
	if err != nil {
		return err
	}
	length := cmp.Or(m.Length, a.Interval/max(signal.Welch(g, nil).Peak(), 1/float64(g.Samples)))
	for ix := range g.Traces {
		arrival := math.Hypot(m.Offset+float64(ix)*spacing, a.Depth) / a.Velocity
		trace := g.Trace(ix)
		for it := range trace {
			share := 2*(m.Start+float64(it)*a.Interval-arrival)/length - 1
			if share >= 1 {
				break
			}
			trace[it] *= float32(math.Pow(math.Sin(math.Pi/2*max(share, 0)), 2))
		}
	}
	return nil
}
