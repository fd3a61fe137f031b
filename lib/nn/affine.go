package nn

import (
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// affine is the product in a dense layer. Its inputs are x, the kernel and the
// bias, which only the first rows receive.
type affine struct {
	rows, in, out int
	ones          []float32 // one for each row that receives the bias
}

func newAffine(rows, biased, in, out int) affine {
	a := affine{rows: rows, in: in, out: out, ones: Floats(biased)}
	Constant(1)(nil, a.ones)
	return a
}

func (a *affine) Forward(p *Pass) {
	x, kernel, y := a.matrices(p.In[0], p.In[1], p.Out)
	simd.MatMul(y, x, kernel, p.Threads)
	// Several copies of the bias make the additions long enough to be fast.
	bias := p.Scratch(max(1, tableLength*4/a.out) * a.out)
	for filled := copy(bias, p.In[2]); filled < len(bias); filled *= 2 {
		copy(bias[filled:], bias[:filled])
	}
	inRuns(p.Threads, len(a.ones), a.out, func(from, to int) {
		for ; from < to; from += len(bias) {
			rows := p.Out[from:min(from+len(bias), to)]
			simd.Add(rows, rows, bias[:len(rows)])
		}
	})
}

func (a *affine) Backward(p *Pass) {
	x, kernel, grad := a.matrices(p.In[0], p.In[1], p.GradOut)
	gradX, gradKernel, _ := a.matrices(p.GradIn[0], p.GradIn[1], nil)
	if gradX.Data != nil {
		simd.MatMul(gradX, grad, kernel.T(), p.Threads)
	}
	if gradKernel.Data != nil {
		simd.MatMul(gradKernel, x.T(), grad, p.Threads)
	}
	if p.GradIn[2] != nil {
		biased := len(a.ones)
		simd.MatMul(simd.RowMajor(1, a.out, p.GradIn[2]), simd.RowMajor(1, biased, a.ones), grad.Block(0, 0, biased, a.out), p.Threads)
	}
}

func (a *affine) matrices(x, kernel, y []float32) (_, _, _ simd.Matrix) {
	return simd.RowMajor(a.rows, a.in, x), simd.RowMajor(a.in, a.out, kernel), simd.RowMajor(a.rows, a.out, y)
}

// inRuns shares rows of cols values between threads, in runs that stay in the
// cache. Work receives a range of values that holds whole rows.
func inRuns(threads, rows, cols int, work func(from, to int)) {
	run := max(1, chunkFloats/cols)
	parallel.For(threads, (rows+run-1)/run, func(_, i int) { work(i*run*cols, min((i+1)*run, rows)*cols) })
}
