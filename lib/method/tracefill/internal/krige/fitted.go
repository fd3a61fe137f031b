package krige

// This file has the numbers that were fitted to data. The scoreboard's -fit tries others.

// Continuing a trace beyond its ends.
const (
	continuedPeriods = 0.5
	fittedPeriods    = 4.0 // at its end, that give the prediction filter
	predictionOrder  = 12
)

// The atoms. Slopes are in periods across a typical spacing.
const (
	usualStep    = 0.06 // between the gentlest slopes
	usualGrowth  = 0.11 // of that step, from each atom to the next
	sharpStep    = 0.03 // both of those for a sharp model
	alignedSlope = 0.12 // the steepest that counts as aligned, and the width of the slopes' Cauchy prior
	scatterRate  = 0.1  // per spacing, of the exponential decay at the dominant frequency
	middleBell   = 0.75 // per spacing: the middle one of three Gaussian decays
	fastFade     = 8.0  // per spacing: noise that is alike along other axes
)

// Shares of the variance before any data are seen.
const (
	priorSlopes = 0.5   // of all sloped atoms together
	priorAtom   = 0.05  // of each other atom, and of the noise of all traces
	firstBurst  = 0.002 // of each trace's own
	halfMissing = 1.5   // of the noise that stands for half a window of holes
	termsApart  = 0.15  // a term's weight on the others' atoms and on one sign of the slope, so that terms can differ
)

// Learning. Evidence is pooled over Gaussians with these standard deviations.
const (
	pooledWindows = 0.6 // for the mix, and for the levels of all but the aligned events
	alignedBins   = 1.0 // for the level of the aligned events, whose spectrum is measured best
	otherBins     = 2.0 // for the other levels
	burstWindows  = 1.5 // for a trace's own noise
	mixRadii      = 0.6 // of a panel, for the mix in a volume
)

// A prior is a parameter's resistance to change, in the unit of the evidence of all bins.
const (
	mixPrior     = 0.005 // small, since all frequencies share the mix
	levelPrior   = 1.0   // of a trace's own noise too
	levelStep    = 0.7   // of a full one, which would repeat what the mix does
	mixHalvings  = 4     // of the mix's part in a change of scale, with several axes
	lineStride   = 3     // between the bins that one iteration reads, along a single axis
	volumeStride = 4     // and along several, where a bin has more traces
	varianceBins = 3     // share the variance of the middle one, which costs far more than a mean
)

// Panels along several axes.
const (
	clusterShare    = 0.42 // of a panel's sources, that lie among its targets; missing traces decide as much of a cluster's size
	nearestUsed     = 4    // panels that are blended at a trace
	localShare      = 0.25 // the same in a local model
	leastPanelShare = 0.4  // of the nearest panel's weight, for another to be worth its work
)

// Saving work along several axes.
const (
	groupSources = 11    // for each axis, that learning solves together
	pilotPanels  = 8     // whose models the others start from
	priorShare   = 0.05  // of that start
	leastGain    = 0.002 // of the error, that the highest bins must remove to be solved
	marginShare  = 0.95  // of the events at the ends of the time axis, that the windows cover
)
