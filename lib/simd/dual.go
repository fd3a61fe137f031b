package simd

// ChainTanh multiplies v by the derivative of the tanh whose value is y.
func ChainTanh(v, y []float32) {
	sameLength(len(v), y)
	switch level {
	case AVX512:
		chainTanhAVX512(v, y)
	case AVX2:
		chainTanhAVX2(v, y)
	default:
		for i, value := range y {
			v[i] *= 1 - value*value
		}
	}
}

// ChainTanhDual carries two gradients back, in place, through y = tanh(z) and its
// tangent (1 - y^2) dz, which are both given.
func ChainTanhDual(grad, gradTangent, y, tangent []float32) {
	sameLength(len(grad), gradTangent, y, tangent)
	switch level {
	case AVX512:
		chainTanhDualAVX512(grad, gradTangent, y, tangent)
	case AVX2:
		chainTanhDualAVX2(grad, gradTangent, y, tangent)
	default:
		for i, value := range y {
			derivative := 1 - value*value
			grad[i] = derivative*grad[i] - 2*value*tangent[i]*gradTangent[i]
			gradTangent[i] *= derivative
		}
	}
}

// BlendRows sets row i of rows to the sum over k of taps[i][k] times row
// first[i]+k of table: a cubic spline's value. Rows hold cols values.
func BlendRows(rows, table []float32, cols int, first []int32, taps [][4]float32) {
	checkRows(rows, table, cols, first, taps)
	switch level {
	case AVX512:
		blendRowsAVX512(rows, table, cols, first, taps)
	case AVX2:
		blendRowsAVX2(rows, table, cols, first, taps)
	default:
		for i, tap := range taps {
			near := table[int(first[i])*cols:]
			for j := range cols {
				rows[i*cols+j] = tap[0]*near[j] + tap[1]*near[cols+j] + tap[2]*near[2*cols+j] + tap[3]*near[3*cols+j]
			}
		}
	}
}

// SpreadRows is the adjoint of BlendRows. It adds to table.
func SpreadRows(table, rows []float32, cols int, first []int32, taps [][4]float32) {
	checkRows(rows, table, cols, first, taps)
	switch level {
	case AVX512:
		spreadRowsAVX512(rows, table, cols, first, taps)
	case AVX2:
		spreadRowsAVX2(rows, table, cols, first, taps)
	default:
		for i := range taps {
			for k, tap := range taps[i] {
				Axpy(table[(int(first[i])+k)*cols:][:cols], tap, rows[i*cols:][:cols])
			}
		}
	}
}

func checkRows(rows, table []float32, cols int, first []int32, taps [][4]float32) {
	sameLength(len(first)*cols, rows)
	sameLength(len(taps)*cols, rows)
	for _, row := range first {
		if row < 0 || (int(row)+4)*cols > len(table) {
			panic("simd: a row lies outside its table")
		}
	}
}
