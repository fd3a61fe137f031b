package simd

//go:noescape
func stencilNEON(c, a, b, start *float32, job *int, leak float32)
