package acoustic

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

const (
	halo      = simd.StaggerReach // cells around the grid that the stencil reads
	absorbing = 20                // thickness of a perfectly matched layer, cells
	lanes     = simd.StaggerLanes // column heights are a multiple of the widest vector
)

// grid is the staggered mesh. Pressure lives on its nodes, horizontal velocity
// half a cell to the right and vertical velocity half a cell below. Arrays are
// stored column after column, with a halo all round. Velocities are multiplied
// by the water's impedance, so that all fields are of one size.
type grid struct {
	columns, rows int
	surface       int // the row at depth 0; above 0, the top absorbs
	stride        int
	left, spacing float64
	// Each gain is the time step over the spacing, times buoyancy or modulus.
	gainX, gainZ, gainP []float32
	// A step multiplies a field by its decay, which is 1 outside the absorbing
	// layers. Index 0 is for nodes and 1 for half cells.
	decayX [2][][]float32
	decayZ [2][]float32
}

// newGrid meshes the earth from left to right and down to its depth, with
// absorbing layers outside. The top is a free surface unless openTop is set.
func newGrid(earth Earth, plan *plan, openTop bool) *grid {
	g := &grid{spacing: plan.spacing, left: plan.left - absorbing*plan.spacing}
	g.columns = int(math.Ceil((plan.right-plan.left)/g.spacing)) + 1 + 2*absorbing
	g.rows = roundUp(int(math.Ceil(earth.Depth/g.spacing))+1+absorbing, lanes)
	if openTop {
		g.surface = roundUp(2*absorbing, lanes)
		g.rows += g.surface
	}
	g.stride = g.rows + lanes
	g.gainX, g.gainZ, g.gainP = g.array(), g.array(), g.array()
	courant, impedance := plan.step/g.spacing, plan.water.Density*plan.water.Velocity
	for column := range g.columns {
		for row := range g.rows {
			x, z, at := g.left+float64(column)*g.spacing, float64(row-g.surface)*g.spacing, g.index(column, row)
			_, modulus := earth.average(x, z, g.spacing)
			densityX, _ := earth.average(x+g.spacing/2, z, g.spacing)
			densityZ, _ := earth.average(x, z+g.spacing/2, g.spacing)
			g.gainP[at] = float32(-courant * modulus / impedance)
			g.gainX[at] = float32(-courant * impedance / densityX)
			g.gainZ[at] = float32(-courant * impedance / densityZ)
		}
	}
	g.setDecay(courant * plan.fastest)
	return g
}

// setDecay gives the absorbing layers a cubic profile that returns 1e-6 of the
// fastest wave at normal incidence.
func (g *grid) setDecay(cellsPerStep float64) {
	strongest := 2 * math.Log(1e6) * cellsPerStep / absorbing
	decay := func(inside float64) float32 {
		return float32(math.Exp(-strongest * math.Pow(max(inside, 0)/absorbing, 3)))
	}
	undamped := slices.Repeat([]float32{1}, g.rows)
	for half := range 2 {
		for column := range g.columns {
			at, values := float64(column)+float64(half)/2, undamped
			if d := decay(max(absorbing-at, at-float64(g.columns-1-absorbing))); d < 1 {
				values = slices.Repeat([]float32{d}, g.rows)
			}
			g.decayX[half] = append(g.decayX[half], values)
		}
		for row := range g.rows {
			at := float64(row) + float64(half)/2
			inside := at - float64(g.rows-1-absorbing)
			if g.surface > 0 {
				inside = max(inside, absorbing-at)
			}
			g.decayZ[half] = append(g.decayZ[half], decay(inside))
		}
	}
}

func (g *grid) array() []float32 { return simd.Aligned((g.columns+2*halo)*g.stride + lanes) }

func (g *grid) index(column, row int) int { return (column+halo)*g.stride + lanes + row }

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// field is a wavefield on a grid. The pressure is the sum of two parts, which
// the absorbing layers damp separately.
type field struct {
	*grid
	pressure, partX, partZ, velocityX, velocityZ []float32
}

func (g *grid) newField() *field {
	return &field{g, g.array(), g.array(), g.array(), g.array(), g.array()}
}

// step advances the velocities and then the pressure of every column. Each
// thread sweeps a block once, with the pressure trailing by the stencil's
// reach, so a column is fetched from memory only once a step. The pressure
// near a block's ends waits for the neighbouring block.
func (g *grid) step(threads int, velocity, pressure func(column int)) {
	bounds := func(block int) (first, end int) {
		return block * g.columns / threads, (block + 1) * g.columns / threads
	}
	parallel.For(threads, threads, func(_, block int) {
		first, end := bounds(block)
		for column := first; column < end; column++ {
			velocity(column)
			if column-halo >= first+halo {
				pressure(column - halo)
			}
		}
	})
	for block := range threads {
		first, end := bounds(block)
		for column := first; column < end; column++ {
			if column < first+halo || column >= end-halo {
				pressure(column)
			}
		}
	}
}

// stepVelocity advances one column's velocities: rho dv/dt = -grad p.
func (f *field) stepVelocity(column int) {
	at := f.index(column, 0)
	if f.surface == 0 { // pressure is odd about a free surface
		for k := 1; k < halo; k++ {
			f.pressure[at-k] = -f.pressure[at+k]
		}
	}
	simd.Stagger(f.velocityX[at:at+f.rows], f.decayX[1][column], f.gainX[at:], f.pressure, at, f.stride)
	simd.Stagger(f.velocityZ[at:at+f.rows], f.decayZ[1], f.gainZ[at:], f.pressure, at, 1)
	if f.surface == 0 { // and vertical velocity is even
		for k := range halo {
			f.velocityZ[at-1-k] = f.velocityZ[at+k]
		}
	}
}

// stepPressure advances one column's pressure: dp/dt = -K div v.
func (f *field) stepPressure(column int) {
	at := f.index(column, 0)
	partX, partZ := f.partX[at:at+f.rows], f.partZ[at:at+f.rows]
	simd.Stagger(partX, f.decayX[0][column], f.gainP[at:], f.velocityX, at-f.stride, f.stride)
	simd.Stagger(partZ, f.decayZ[0], f.gainP[at:], f.velocityZ, at-1, 1)
	simd.Add(f.pressure[at:at+f.rows], partX, partZ)
	if f.surface == 0 {
		f.pressure[at], partX[0], partZ[0] = 0, 0, 0
	}
}

// upgoing is the field that the rocks radiate into boundless water. Its sources
// are the total field times the earth's contrast with water, so above the
// seabed it holds every wave that comes from below, and none that comes from
// above.
type upgoing struct {
	*field
	contrast *contrast
	total    *field
}

// contrast holds the gains of the earth less those of water, on the earth's grid.
type contrast struct{ gainX, gainZ, gainP, undamped []float32 }

func newContrast(earth, water *grid) *contrast {
	less := func(gains, waterGains []float32) []float32 {
		out := simd.Aligned(len(gains))
		for i, gain := range gains {
			out[i] = gain - waterGains[water.index(0, 0)]
		}
		return out
	}
	return &contrast{
		less(earth.gainX, water.gainX), less(earth.gainZ, water.gainZ), less(earth.gainP, water.gainP),
		slices.Repeat([]float32{1}, earth.rows),
	}
}

func (u upgoing) stepVelocity(column int) {
	from, to, total, c := u.total.index(column, 0), u.index(column, u.surface), u.total, u.contrast
	simd.Stagger(u.velocityX[to:to+total.rows], c.undamped, c.gainX[from:], total.pressure, from, total.stride)
	simd.Stagger(u.velocityZ[to:to+total.rows], c.undamped, c.gainZ[from:], total.pressure, from, 1)
	u.field.stepVelocity(column)
}

func (u upgoing) stepPressure(column int) {
	from, to, total, c := u.total.index(column, 0), u.index(column, u.surface), u.total, u.contrast
	simd.Stagger(u.partX[to:to+total.rows], c.undamped, c.gainP[from:], total.velocityX, from-total.stride, total.stride)
	simd.Stagger(u.partZ[to:to+total.rows], c.undamped, c.gainP[from:], total.velocityZ, from-1, 1)
	u.field.stepPressure(column)
}
