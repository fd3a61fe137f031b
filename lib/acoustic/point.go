package acoustic

import "math"

// tap is one cell's share of a point that lies between cells.
type tap struct {
	index  int
	weight float32
}

type point []tap

// pressurePoint and velocityPoint spread a position over the cells of the
// pressure and the vertical velocity.
func (g *grid) pressurePoint(x, z float64) point { return g.point(x, z, 0) }
func (g *grid) velocityPoint(x, z float64) point { return g.point(x, z, 1) }

// point interpolates with a windowed sinc. Taps above a free surface fold back
// below it, with the field's own symmetry.
func (g *grid) point(x, z float64, half int) point {
	column, row := (x-g.left)/g.spacing, z/g.spacing-float64(half)/2+float64(g.surface)
	var taps point
	for i := int(math.Floor(column)) - halo + 1; i <= int(math.Floor(column))+halo; i++ {
		for j := int(math.Floor(row)) - halo + 1; j <= int(math.Floor(row))+halo; j++ {
			weight, folded := windowedSinc(float64(i)-column)*windowedSinc(float64(j)-row), j
			if j < 0 {
				folded = -j - half
				if half == 0 {
					weight = -weight
				}
			}
			if math.Abs(weight) > 1e-9 {
				taps = append(taps, tap{g.index(i, folded), float32(weight)})
			}
		}
	}
	return taps
}

// windowedSinc uses the cosh window, a close relative of Kaiser's, shaped for
// waves of at least four cells.
func windowedSinc(cells float64) float64 {
	const shape = 5.7
	if cells == 0 {
		return 1
	}
	window := math.Cosh(shape*math.Sqrt(max(1-cells*cells/(halo*halo), 0))) / math.Cosh(shape)
	return window * math.Sin(math.Pi*cells) / (math.Pi * cells)
}

func (p point) read(values []float32) float32 {
	var sum float32
	for _, t := range p {
		sum += t.weight * values[t.index]
	}
	return sum
}

func (p point) add(values []float32, amount float32) {
	for _, t := range p {
		values[t.index] += t.weight * amount
	}
}
