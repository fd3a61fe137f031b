package stream

// Exact reports whether recorded samples are put back. If they are not, a method
// may spend the work of estimating them too.
func (j *Job) Exact() bool { return j.restores() }
