package nn

import (
	"cmp"
	"fmt"
)

// Norm is the normalisation that follows a convolution.
type Norm int

// The normalisations.
const (
	NoNorm Norm = iota
	InstanceNorm
	BatchNorm
)

// UNet describes an encoder and a decoder joined by skips (Ronneberger et al.).
// Each level is a block of 3 x 3 convolutions. Max pooling leads down, and
// bilinear upsampling up, where a block narrows to the width of the level above.
// Images may have any size.
type UNet struct {
	Widths  []int // channels at each level, the bottom last
	Convs   int   // in a block; 2 if zero
	Norm    Norm
	Act     Activation
	Closing int     // channels of a 1 x 1 convolution before the last one; none if zero
	Out     int     // channels of the last, linear 1 x 1 convolution; 1 if zero
	Gain    float64 // of the last convolution, as in Conv
}

// UNet applies a U-Net whose weights' names start with name.
func (g *Graph) UNet(name string, x *Value, net UNet) *Value {
	bottom := len(net.Widths) - 1
	skips := make([]*Value, bottom)
	for level := range skips {
		skips[level] = net.block(fmt.Sprintf("%s.down%d", name, level), x, net.Widths[level])
		x = g.MaxPool(skips[level])
	}
	x = net.block(name+".bottom", x, net.Widths[bottom])
	for level := bottom - 1; level >= 0; level-- {
		skip := imageOf(skips[level])
		x = g.Concat(g.Upsample(x, skip.rows, skip.cols), skips[level])
		x = net.block(fmt.Sprintf("%s.up%d", name, level), x, net.Widths[max(level-1, 0)])
	}
	if net.Closing > 0 {
		x = g.Conv(name+".closing", x, Conv{Out: net.Closing, Size: 1, Act: net.Act})
	}
	return g.Conv(name+".out", x, Conv{Out: cmp.Or(net.Out, 1), Size: 1, Gain: net.Gain})
}

func (net UNet) block(name string, x *Value, width int) *Value {
	g := x.graph
	for i := range cmp.Or(net.Convs, 2) {
		layer := fmt.Sprintf("%s.%d", name, i)
		switch net.Norm {
		case InstanceNorm:
			x = g.InstanceNorm(layer, g.Conv(layer, x, Conv{Out: width, NoBias: true}), net.Act)
		case BatchNorm:
			x = g.BatchNorm(layer, g.Conv(layer, x, Conv{Out: width, NoBias: true}), net.Act)
		default:
			x = g.Conv(layer, x, Conv{Out: width, Act: net.Act})
		}
	}
	return x
}
