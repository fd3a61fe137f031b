package stream

import "github.com/tracefill/tracefill/lib/stream/internal/tracelist"

// WithCoordinates declares coord=, at=, and the output grid o2= d2= n2= to n5=.
// With coord=, an item has the recorded traces alone, and its result has one
// trace for each place of To. Dims is then one more than the coordinates.
func (j *Job) WithCoordinates() *Job {
	j.coordinates = tracelist.Declare(j.cmd)
	j.coordinates.DeclareOutput()
	j.cmd.Group(groupOffGrid, "coord", "at", "o2", "d2", "n2")
	return j
}

// WithGeometry declares geometry= beside the parameters of WithCoordinates. It is like coord=, but
// a position is the x and y of a source and of a receiver, and without at= the output's places are the input's.
func (j *Job) WithGeometry() *Job {
	j.coordinates.DeclareGeometry()
	j.cmd.Group(groupOffGrid, "geometry")
	return j
}

// HasGeometry reports whether geometry= was given.
func (j *Job) HasGeometry() bool { return j.coordinates.HasGeometry() }
