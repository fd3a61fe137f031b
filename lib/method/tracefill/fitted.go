package tracefill

// This file has the numbers that were fitted to data. The scoreboard's -fit tries others.
// A period is the data's dominant one.

const localPeriods = 2.5 // over which a trace's power is local; the length of near's windows too

// Slopes.
const (
	localSmoothing  = 0.5 // against the usual scan, of the slopes that follow the data closely
	smoothSmoothing = 3.0 // and of those that follow them loosely
	holeSpacings    = 2.0 // from a typical target to a recorded trace, beyond which a volume is scanned again
	reach           = 0.6 // periods per trace by which events may depart from the slope field
)

// Balancing the amplitudes.
const (
	balanceWidth = 1.5  // standard deviation of the trend's smoothing, in recorded traces
	raggedStep   = 0.15 // nepers between neighbours, below which levels are left alone
	outlierLevel = 0.45 // nepers from the others, at which a trace's level is its own
)

// Outliers.
const (
	rescanShare   = 0.03 // of a gather's samples, that must be set aside for its slopes to be found again
	burstRatio    = 6.0  // of a period's misfit, over the greatest nearby, at which a burst starts
	burstEdge     = 2.0  // and down to which it extends
	burstShare    = 0.2  // of the neighbours' power, that counts as their misfit
	harmlessBurst = 0.05 // of a typical trace's power
	louderNoise   = 2.0  // times the amplitude of the traces around, from which a poor fit makes a trace erratic
	erraticFit    = 0.3  // an erratic trace correlates with every neighbour by less than this,
	soundFit      = 0.5  // and each of them has another that it fits better than this
)

// The kriging members. Neighbours count the recorded traces of a panel, and in volumes are
// for each axis after the first.
const (
	iterations           = 8   // of the likelihood updates
	farWindow            = 7.0 // periods; straight's too
	nearNeighbours       = 6
	farNeighbours        = 8
	straightNeighbours   = 4
	volumeNearNeighbours = 24
	volumeFarNeighbours  = 28
	mostNeighbours       = 88 // with many axes: the work for each trace grows as its square
	volumeTerms          = 3  // of the covariance
)

// Which members run.
const (
	crossingErrors = 0.7   // events may cross if straight's errors are below this share of the aligned ones',
	closeErrors    = 0.02  // or below this share of the power,
	cleanErrors    = 0.002 // and the aligned ones' are above this share
	aliasedErrors  = 0.25  // of the power, above which the aligned members' errors call for sheared coordinates
	dipErrors      = 0.75  // of the stations' member, below which those of near call for a scan of a survey
	trialPlaces    = 6     // at which a costly member is tried
	leastGain      = 0.015 // of the error there, that it must remove for each unit of its cost
)

// Stacking. Optimism is the share by which a member's left-out errors are too small on a random mask.
const (
	usualOptimism    = 0.03
	closeOptimism    = 0.07 // of near, lines and crossing, whose slopes follow the traces that they leave out
	straightOptimism = 0.18 // of its many slopes, some alias onto the right ones
	widenedOptimism  = 3.0  // times the widening, by which all those grow
	stackTraces      = 8    // to each side, over which left-out errors are averaged
	ridge            = 0.5  // on the weights
	priorTraces      = 0.5  // of evidence, that the whole volume's errors count for there
)

// The variance.
const (
	edgeScale      = 1.4  // beyond the outer traces, where the slope is a guess too
	spreadShare    = 0.25 // of the left-out errors, that the members' spread may stand for
	narrowingPower = 2.8  // times the widening, on a narrowing that only one model foresees
	remoteSteps    = 1.6  // between recorded traces, beyond which a target is judged by a withheld slab
	betweenShare   = 0.3  // of the growth of that error, that is left between two sides
	mostMissed     = 1.5  // of the power, by a fill that is unrelated to the truth
	chanceRatio    = 4.0  // of the error's power over its variance, that a window often reaches
	focusedShare   = 0.5  // of the variance, that moves to the events where there is no noise
)

// Fading. Skill is the share of the power that a prediction removes.
const (
	chanceSkill = 0.4  // on pure noise, of models that have seen the traces that they leave out
	leastSkill  = 0.01 // the same where they are pooled
)

// Levelling.
const (
	levelPeriods   = 7.0  // over which a target's power is compared with its neighbours'
	levelScale     = 1.5  // times the variance, that this comparison may ask for
	stationScatter = 3.3  // times the error from unknown stations, that is not restored: the error ratio spreads it
	mostLevelled   = 30.0 // times the power of a fill, that its variance is where levelling gives up
	mostLevelError = 0.15 // of the expected error, that it may add: 0.6 dB
)

// The network of Learn.
const (
	foldCount       = 10
	lineFoldCount   = 6   // of whole lines, whose fills can take twice as long as the plain one
	validatedShare  = 0.5 // of the folds, on which a stored one is tried
	regularWidening = 0.3 // above which a mask counts as regular
	mostCorrection  = 4.0 // times the mean share of the variance that it removes, that a trace's correction may have
	learnedReach    = 1.5 // typical distances from the recorded traces, at which a target gets half the correction
)
