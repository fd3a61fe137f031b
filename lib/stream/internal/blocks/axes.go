package blocks

import (
	"fmt"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// MostVolumeTraces is far beyond any survey, and keeps a wrong header from laying out blocks without end.
const MostVolumeTraces = 1 << 33

// LaterAxes returns the axes that count gathers or volumes.
func LaterAxes(header *rsf.Header, dims int) []rsf.Axis {
	axes := header.Axes()
	return axes[min(dims, len(axes)):]
}

// Shape spells a grid as messages do.
func Shape(grid gather.Grid) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(grid)), "[]"), " ", " x ")
}
