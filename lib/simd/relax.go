package simd

// Min sets out[i] to the lesser of x[i] and y[i], and to y[i] if either is NaN. It may be one of them.
func Min(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		minAVX512(out, x, y)
	case AVX2:
		minAVX2(out, x, y)
	default:
		for i, v := range y {
			if x[i] < v {
				v = x[i]
			}
			out[i] = v
		}
	}
}

// Relax takes costs in rows of some width. It replaces the cost in row k of each column by the least of
// cost[j] + step |k - j| over the rows j, less that column's least cost. The step is not negative.
func Relax(costs []float32, width int, step float32) {
	switch rows := len(costs) / width; {
	case rows == 0:
	case level == AVX512:
		relaxAVX512(&costs[0], width, rows, step)
	case level == AVX2:
		relaxAVX2(&costs[0], width, rows, step)
	default:
		for column := range width {
			lowest, reached := costs[column], costs[column]
			for at := column; at < rows*width; at += width {
				costs[at] = min(reached, costs[at])
				lowest, reached = min(lowest, costs[at]), costs[at]+step
			}
			for at := column + (rows-1)*width; at >= 0; at -= width {
				reached = min(reached, costs[at])
				costs[at], reached = reached-lowest, reached+step
			}
		}
	}
}
