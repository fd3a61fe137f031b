package simd

// Matrix is a view of values: element (i, j) is Data[i*RowStride+j*ColStride].
type Matrix struct {
	Data                 []float32
	Rows, Cols           int
	RowStride, ColStride int
}

// RowMajor views data as rows of cols values each.
func RowMajor(rows, cols int, data []float32) Matrix {
	return Matrix{Data: data, Rows: rows, Cols: cols, RowStride: cols, ColStride: 1}
}

// T returns the transposed view.
func (m Matrix) T() Matrix {
	return Matrix{Data: m.Data, Rows: m.Cols, Cols: m.Rows, RowStride: m.ColStride, ColStride: m.RowStride}
}

// Block returns the view of rows by cols elements that starts at (row, col).
func (m Matrix) Block(row, col, rows, cols int) Matrix {
	if rows > 0 && cols > 0 {
		m.Data = m.Data[row*m.RowStride+col*m.ColStride:]
	}
	m.Rows, m.Cols = rows, cols
	return m
}

// Row returns row i of a matrix whose ColStride is 1.
func (m Matrix) Row(i int) []float32 { return m.Data[i*m.RowStride:][:m.Cols] }

// inBounds reports whether every element lies within Data.
func (m Matrix) inBounds() bool {
	if m.Rows < 0 || m.Cols < 0 || m.RowStride < 0 || m.ColStride < 0 {
		return false
	}
	return m.Rows == 0 || m.Cols == 0 || (m.Rows-1)*m.RowStride+(m.Cols-1)*m.ColStride < len(m.Data)
}
