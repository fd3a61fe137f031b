// Package convspec holds what the convolution kernels and their generators must
// agree on.
package convspec

// Job tells a stencil kernel what to do. Strides are in bytes.
type Job [jobFields]int

// The fields of a Job.
const (
	Vectors = iota // width of a tile
	Rows           // height of a tile
	Planes
	Tiles
	Segments
	Depth
	APlane
	ARow
	ASegment
	AStep
	BPlane
	BSegment
	BStep
	CPlane
	CRow
	StartPlane
	StartRow
	Rectify // 1 to apply the leak
	jobFields
)

// TileRows returns the height of the tallest tile that is vectors wide, for a
// processor with 16 or 32 vector registers, or 0 if there is none.
func TileRows(registers, vectors int) int {
	if registers == 16 {
		return [...]int{1: 12, 2: 6, 3: 4, 4: 0}[vectors]
	}
	return [...]int{1: 12, 2: 12, 3: 8, 4: 6}[vectors]
}

// MaxVectors is the width of the widest tile.
const MaxVectors = 4
