package simd

const (
	// StaggerReach is how many cells Stagger reads on each side of a half cell.
	StaggerReach = 4
	// StaggerLanes divides every length that Stagger takes.
	StaggerLanes = 16
)

// Adding and subtracting this rounds anything below 1e-27 to zero, so the faint
// edge of a wavefield never becomes denormal.
const staggerFlush = 1e-20

// staggerTaps are the eighth-order weights of a first derivative at a half cell.
var staggerTaps = [StaggerReach]float32{1225.0 / 1024, -245.0 / 3072, 49.0 / 5120, -5.0 / 7168}

// Stagger is one step of a wave equation on a staggered grid:
//
//	out[i] = decay[i] * (out[i] + gain[i] * D[i])
//
// where D[i] is the eighth-order derivative of field half way between its
// elements at+i and at+i+stride. The length of out is a multiple of
// StaggerLanes; decay and gain may be longer.
func Stagger(out, decay, gain, field []float32, at, stride int) {
	n := len(out)
	if n%StaggerLanes != 0 {
		panic("simd: Stagger takes whole vectors")
	}
	decay, gain = decay[:n], gain[:n]
	field = field[at-(StaggerReach-1)*stride : at+StaggerReach*stride+n]
	switch level {
	case AVX512:
		staggerAVX512(out, decay, gain, field, stride, &staggerTaps, staggerFlush)
	case AVX2:
		staggerAVX2(out, decay, gain, field, stride, &staggerTaps, staggerFlush)
	default:
		row := func(k int) []float32 { return field[k*stride:][:n] }
		back3, back2, back1, back0 := row(0), row(1), row(2), row(3)
		ahead0, ahead1, ahead2, ahead3 := row(4), row(5), row(6), row(7)
		taps := staggerTaps
		for i, v := range out {
			derivative := taps[0]*(ahead0[i]-back0[i]) + taps[1]*(ahead1[i]-back1[i]) +
				taps[2]*(ahead2[i]-back2[i]) + taps[3]*(ahead3[i]-back3[i])
			out[i] = float32(decay[i]*(v+gain[i]*derivative)+staggerFlush) - staggerFlush
		}
	}
}
