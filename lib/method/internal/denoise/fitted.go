package denoise

// This file has the numbers that were fitted to data. A period is the data's dominant one.

// Windows and panels.
const (
	windowPeriods   = 4.5  // the length of the middle windows; the others have half and twice that
	polynomialShare = 0.4  // of a panel's traces, over the number of axes, that its polynomials may number
	overhang        = 0.33 // of its side, by which an outer f-k window lies beyond the grid
)

// Shrinking and stacking.
const (
	threshold  = 4.3 // times the noise's power, at which the first round halves a cell
	stackPrior = 3.0 // times a region's own evidence, that the mean of all regions counts for
)

// The noise.
const (
	noiseWindows = 4    // the radius along time over which the floor is smoothed
	chanceRatio  = 1.6  // over the noise's level, that the mean power of a few cells often reaches
	chanceFloor  = 6.0  // over a panel's traces: the square of a departure of the floor's logarithm that is half believed
	chanceLevel  = 3.0  // over the cells that are averaged: the variance of the logarithm of a trace's level under even noise
	mostScatter  = 0.15 // of the signal's power, that may differ between traces and still count as signal
	hiddenNoise  = 9.0  // times the widening: how many times over the floor a fill may hide noise
)
