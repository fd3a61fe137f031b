//go:build !arm64

package simd

func multiplyTileNEON(*[tileRows][narrowestTile]float32, *float32, *float32, int, int, int, int, int) {
	panic("simd: arm64 only")
}
