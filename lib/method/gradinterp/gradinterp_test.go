package gradinterp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/linop/linoptest"
	"github.com/tracefill/tracefill/lib/task"
)

var (
	spacing   = Spacing{Receiver: 12.5, Source: -25}
	allOrders = []Order{{0, 0}, {1, 0}, {0, 1}, {1, 1}, {2, 0}, {0, 2}, {2, 1}, {1, 2}, {2, 2}}
)

// waves returns the exact derivative of two plane waves, both aliased at one
// trace in 4, where Nyquist is 0.79 radians a trace.
func waves(shape Shape, order Order) Channel {
	channel := Channel{Order: order}
	for shot := range shape.Shots {
		g := gather.New(shape.Samples, shape.Receivers)
		for _, k := range [][2]float64{{1.3, -0.9}, {-0.4, 1.1}} {
			size := math.Pow(k[0]/spacing.Receiver, float64(order.Receiver)) * math.Pow(k[1]/spacing.Source, float64(order.Source))
			for i := range g.Data {
				phase := 0.5*float64(i%g.Samples) + k[0]*float64(i/g.Samples) + k[1]*float64(shot)
				g.Data[i] += float32(size * math.Cos(phase+float64(order.Receiver+order.Source)*math.Pi/2))
			}
		}
		channel.Shots = append(channel.Shots, g)
	}
	return channel
}

func flatten(shots []*gather.Gather) (cube []float32) {
	for _, shot := range shots {
		cube = append(cube, shot.Data...)
	}
	return cube
}

func decibels(got, want []float32) float64 {
	difference := slices.Clone(got)
	for i, v := range want {
		difference[i] -= v
	}
	return 10 * math.Log10(gather.Energy(want)/gather.Energy(difference))
}

// everyFourth keeps one shot in 4, and in it one receiver in 4, moved on by
// stagger from each shot to the next.
func everyFourth(shape Shape, stagger int) (masks []*gather.Mask) {
	for shot := range shape.Shots {
		recorded := make([]bool, shape.Receivers)
		for ix := range recorded {
			recorded[ix] = shot%4 == 0 && (ix+stagger*shot/4)%4 == 0
		}
		masks = append(masks, gather.TraceMask(shape.Samples, recorded))
	}
	return masks
}

func TestDerivativesOfPlaneWaves(t *testing.T) {
	shape := Shape{5, 41, 37}
	for _, order := range allOrders[1:] {
		op, err := Derivative(shape, order, spacing)
		if err != nil {
			t.Fatal(err)
		}
		linoptest.Dot(t, op)
		got, want := linop.Apply(op, flatten(waves(shape, Order{}).Shots)), flatten(waves(shape, order).Shots)
		const edge = 5 // traces, in which a derivative depends on what lies beyond the axis
		for i := range got {
			receiver, shot := i/shape.Samples%shape.Receivers, i/shape.Samples/shape.Receivers
			if min(receiver, shot, shape.Receivers-1-receiver, shape.Shots-1-shot) < edge {
				got[i], want[i] = 0, 0
			}
		}
		if snr := decibels(got, want); !(snr >= 25) {
			t.Errorf("order %v: %.1f dB", order, snr)
		}
	}
}

func TestDerivativesUndoAliasing(t *testing.T) {
	for name, c := range map[string]struct {
		shape     Shape
		orders    []Order
		stagger   int
		low, high float64
	}{
		"all eight":       {Shape{70, 21, 17}, allOrders, 0, 15, 99},
		"staggered masks": {Shape{8, 29, 25}, allOrders, 1, 12, 99},
		"first and cross": {Shape{8, 29, 25}, allOrders[:4], 0, 10, 99},
		"none":            {Shape{8, 29, 25}, allOrders[:1], 0, -9, 1},
		"one shot":        {Shape{8, 61, 1}, []Order{{0, 0}, {2, 0}, {1, 0}}, 0, 18, 99},
	} {
		var channels []Channel
		masks := everyFourth(c.shape, c.stagger)
		for _, order := range c.orders {
			channels = append(channels, waves(c.shape, order))
			for shot, mask := range masks {
				mask.Apply(channels[len(channels)-1].Shots[shot])
			}
		}
		filled, err := Fill(channels, masks, Options{Spacing: spacing, Iterations: 160}, task.Env{Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if snr := decibels(flatten(filled), flatten(waves(c.shape, Order{}).Shots)); !(snr > c.low && snr < c.high) {
			t.Errorf("%s: %.1f dB, want %g to %g", name, snr, c.low, c.high)
		}
		if again, _ := Fill(channels, masks, Options{Spacing: spacing, Iterations: 160}, task.Env{Threads: 3}); !slices.Equal(flatten(again), flatten(filled)) {
			t.Errorf("%s: threads change the result", name)
		}
	}
}

// The data and n derivatives at one trace in n+1 determine a band-limited wave. The
// data alone determine nothing between the traces.
func TestThePublishedInversionFollowsTheSamplingTheorem(t *testing.T) {
	shape := Shape{70, 21, 17}
	var masks []*gather.Mask
	for shot := range shape.Shots {
		recorded := gather.KeepRegular(shape.Receivers, 2, 0)
		if shot%2 == 1 {
			clear(recorded)
		}
		masks = append(masks, gather.TraceMask(shape.Samples, recorded))
	}
	truth, sparse := waves(shape, Order{}), waves(shape, Order{})
	for shot, mask := range masks {
		mask.Apply(sparse.Shots[shot])
	}
	for _, c := range []struct {
		orders []Order
		want   Channel
		least  float64
	}{{nil, sparse, 100}, {allOrders[1:4], truth, 15}} {
		channels := []Channel{sparse}
		for _, order := range c.orders {
			channels = append(channels, waves(shape, order))
		}
		filled, err := Fill(channels, masks, Options{Spacing: spacing, Paper: true}, task.Env{Threads: 2})
		if err != nil {
			t.Fatal(err)
		}
		snr := decibels(flatten(filled), flatten(c.want.Shots))
		t.Log(snr)
		if !(snr > c.least) {
			t.Errorf("%d derivatives: %.1f dB, want %g", len(c.orders), snr, c.least)
		}
	}
}

func TestSystemHasItsAdjoint(t *testing.T) {
	shape := Shape{3, 13, 9}
	s, err := newSystem(shape, []Channel{waves(shape, Order{}), waves(shape, Order{2, 1}), waves(shape, Order{0, 2})}, everyFourth(shape, 1), spacing)
	if err != nil {
		t.Fatal(err)
	}
	linoptest.Dot(t, s.operator(shape.Samples))
	linoptest.Dot(t, s.restriction(shape))
}

func TestBadChannelsAreRefused(t *testing.T) {
	shape := Shape{4, 9, 1}
	for want, extra := range map[string]Channel{
		"more than one shot": waves(shape, Order{0, 1}),
		"like the data":      waves(Shape{4, 8, 1}, Order{1, 0}),
		"from 0 to 2":        waves(shape, Order{3, 0}),
		"twice":              waves(shape, Order{}),
	} {
		_, err := Fill([]Channel{waves(shape, Order{}), extra}, everyFourth(shape, 0), Options{}, task.Env{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
