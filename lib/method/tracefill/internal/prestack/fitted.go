package prestack

// This file has the numbers that were fitted to data. The scoreboard's -fit tries others.
// Lengths are in spacings, and a period is the data's dominant one.

// Neighbours.
const (
	neighbours       = 40
	nearStretch      = 2.0  // times the logarithm of the offset, that is added to it
	usualWeight      = 2.0  // of a difference in that, against one in position
	sameOffsetWeight = 20.0 // the same for the neighbours that should share the offset
)

// The covariance.
const (
	shortRange  = 2.0 // of the kernels in position; the next is rangeRatio times as long
	offsetRange = 0.7 // the shortest in offset
	rangeRatio  = 3.7
	zonePeriods = 8.0 // at most, that share their weights
)

// The moveout.
const (
	steepestPeriods = 1.5 // between neighbours
	smoothedPeriods = 1.0 // standard deviation of the smoothing of its evidence
	curvePool       = 2.0 // times the nearest offset, up to which traces decide the moveout below it
	growthDeviation = 0.2 // by which dips make that differ from a flat earth's
	withheldShare   = 0.7 // of the offsets that are wanted beyond those recorded, that is withheld to judge them
)
