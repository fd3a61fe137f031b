package nn_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

func TestReplicatedConvMatchesItsDefinition(t *testing.T) {
	for _, c := range []struct {
		shape               nn.Shape
		out, size, dilation int
	}{
		{nn.Shape{2, 7, 10, 2}, 8, 5, 1}, {nn.Shape{1, 17, 22, 16}, 16, 3, 2}, {nn.Shape{2, 5, 4, 8}, 1, 3, 1},
		{nn.Shape{2, 1, 1, 3}, 2, 3, 2}, {nn.Shape{2, 8, 7, 1}, 3, 5, 3},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			layer := func(g *nn.Graph, x *nn.Value) *nn.Value {
				return g.ReplicatedConv("c", x, nn.Conv{Out: c.out, Size: c.size}, c.dilation)
			}
			weights := nn.NewWeights(1)
			x, y := applied(t, nn.NewGraph(weights, nn.Inference, task.Env{}), layer, c.shape, func(i int) float64 { return math.Sin(float64(i * i)) })
			rows, cols, in := c.shape[1], c.shape[2], c.shape[3]
			simdtest.Near(t, "output", y.Data(), 1e-3, func(i int) (sum float64) {
				pixel := i / c.out
				for tap := range c.size * c.size {
					row := min(max(pixel/cols%rows+(tap/c.size-c.size/2)*c.dilation, 0), rows-1)
					col := min(max(pixel%cols+(tap%c.size-c.size/2)*c.dilation, 0), cols-1)
					for k := range in {
						sum += float64(x.Data()[((pixel/cols/rows*rows+row)*cols+col)*in+k] * weights.Get("c.kernel").Data[(tap*in+k)*c.out+i%c.out])
					}
				}
				return sum
			})
			// The second use of the input adds to the gradient of the first.
			nntest.CheckGradients(t, func(g *nn.Graph) []*nn.Value {
				x := g.Variable(c.shape...)
				return []*nn.Value{layer(g, x), layer(g, x)}
			})
		})
	}
}
