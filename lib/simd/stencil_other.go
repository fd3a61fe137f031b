//go:build !arm64

package simd

func stencilNEON(c, a, b, start *float32, job *int, leak float32) { panic("simd: arm64 only") }
