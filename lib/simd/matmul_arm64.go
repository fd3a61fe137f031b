package simd

// multiplyTileNEON sets the first rows of tile to the product of a and a panel.
// Strides count values.
//
//go:noescape
func multiplyTileNEON(tile *[tileRows][narrowestTile]float32, a, b *float32, rows, depth, aRow, aCol, bRow int)
