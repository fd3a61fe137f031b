package acoustic

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
)

const (
	seaVelocity = 1500 // m/s
	seaDensity  = 1000 // kg/m^3
)

// Rock is the material at one point.
type Rock struct {
	Velocity float64 // m/s
	Density  float64 // kg/m^3
}

// Earth is a 2-D medium under a free surface at depth 0. Lengths are in metres.
type Earth struct {
	Left, Right, Depth float64
	// At returns the material at a point inside the bounds.
	At func(x, z float64) Rock
}

// Layered returns a model 3 km wide and 1.2 km deep: water over a seabed that
// dips from 250 to 330 m, and five layers, two of them with tilted tops.
func Layered() Earth {
	const width = 3000
	layers := []struct {
		leftTop, rightTop float64
		rock              Rock
	}{
		{250, 330, Rock{1750, 1700}},
		{480, 480, Rock{2000, 2000}},
		{700, 640, Rock{2350, 2150}},
		{860, 860, Rock{2150, 1950}},
		{1050, 1050, Rock{2700, 2350}},
	}
	return Earth{Right: width, Depth: 1200, At: func(x, z float64) Rock {
		rock := Rock{seaVelocity, seaDensity}
		for _, layer := range layers {
			if z >= layer.leftTop+(layer.rightTop-layer.leftTop)*x/width {
				rock = layer.rock
			}
		}
		return rock
	}}
}

// Sampling places a velocity section in space, in metres.
type Sampling struct {
	Left   float64 // position of the first trace
	Across float64 // between traces
	Down   float64 // between samples
	Water  float64 // thickness of sea added on top
}

// FromVelocity returns the earth for a section of velocities in m/s, depth on
// axis 1. Densities are those of water up to 1520 m/s, and follow Gardner's
// rule, 310 v^(1/4), above.
func FromVelocity(velocity *gather.Gather, sampling Sampling) (Earth, error) {
	const slowest, fastest, fastestWater = 100, 20000, 1520
	if !(sampling.Across > 0 && sampling.Down > 0 && sampling.Water >= 0) {
		return Earth{}, fmt.Errorf("the model's spacings (%g m down, %g m across) must be positive and its water depth (%g m) not negative",
			sampling.Down, sampling.Across, sampling.Water)
	}
	rocks := make([]Rock, len(velocity.Data))
	for i, v := range velocity.Data {
		if !(v >= slowest && v <= fastest) {
			return Earth{}, fmt.Errorf("the model holds a velocity of %g; give velocities in m/s, from %d to %d", v, slowest, fastest)
		}
		rocks[i] = Rock{float64(v), seaDensity}
		if v > fastestWater {
			rocks[i].Density = 310 * math.Pow(float64(v), 0.25)
		}
	}
	nearest := func(position float64, n int) int { return min(max(int(math.Round(position)), 0), n-1) }
	return Earth{
		Left:  sampling.Left,
		Right: sampling.Left + float64(velocity.Traces-1)*sampling.Across,
		Depth: sampling.Water + float64(velocity.Samples-1)*sampling.Down,
		At: func(x, z float64) Rock {
			if z < sampling.Water {
				return Rock{seaVelocity, seaDensity}
			}
			ix := nearest((x-sampling.Left)/sampling.Across, velocity.Traces)
			return rocks[ix*velocity.Samples+nearest((z-sampling.Water)/sampling.Down, velocity.Samples)]
		},
	}, nil
}

// Seabed returns the depth at x at which the material first differs from that
// at the surface, to a quarter of a metre; it is Depth if there is none.
func (e Earth) Seabed(x float64) float64 {
	const step = 0.25
	water := e.At(x, 0)
	for z := 0.0; z < e.Depth; z += step {
		if e.At(x, z) != water {
			return z
		}
	}
	return e.Depth
}

// velocityRange samples the earth on a lattice much finer than any usable grid
// is deep.
func (e Earth) velocityRange() (slowest, fastest float64) {
	const across, down = 512, 2048
	slowest = math.Inf(1)
	for i := range across + 1 {
		for j := range down + 1 {
			v := e.At(e.Left+(e.Right-e.Left)*float64(i)/across, e.Depth*float64(j)/down).Velocity
			slowest, fastest = min(slowest, v), max(fastest, v)
		}
	}
	return slowest, fastest
}

// average returns the mean density and the harmonic mean of the bulk modulus
// over a square cell. These means place an interface between grid points, so a
// dipping one does not diffract as a staircase. The edges extend outwards.
func (e Earth) average(x, z, size float64) (density, modulus float64) {
	const across, down = 2, 8
	var compliance float64
	for i := range across {
		for j := range down {
			rock := e.At(
				min(max(x+size*((float64(i)+0.5)/across-0.5), e.Left), e.Right),
				min(max(z+size*((float64(j)+0.5)/down-0.5), 0), e.Depth))
			density += rock.Density
			compliance += 1 / (rock.Density * rock.Velocity * rock.Velocity)
		}
	}
	return density / (across * down), across * down / compliance
}
