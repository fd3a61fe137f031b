package tracefill

// This file has the numbers that were fitted to data. The scoreboard's -fit tries others.
// A period is the data's dominant one.

// Slopes, and the shape of a volume's panels.
const (
	localSmoothing  = 0.65 // against the usual scan, of the slopes that follow the data closely
	smoothSmoothing = 2.2  // and of those that follow them loosely
	blurPeriods     = 0.25 // standard deviation of the low-pass that leaves ground roll
	holeSpacings    = 2.0  // from a typical target to a recorded trace, beyond which a volume is scanned again
	metricGaps      = 2.0  // the lag at which axes are compared, in distances from a gap to a trace
	leastPower      = 0.8  // of distance, in the loss of correlation
)

// Balancing the amplitudes.
const (
	balancePeriods = 4.0  // of the windows in which they are compared
	balanceWidth   = 1.5  // standard deviation of the trend's smoothing, in recorded traces
	balanceSlack   = 0.15 // nepers: smaller departures from the trend are left alone
	raggedStep     = 1.4  // a trace's departure from the trend, over the median step to a neighbour
	trendOutlier   = 0.4  // nepers from the trend, at which a trace has half its say in it
	usualTraces    = 0.9  // the share whose departures say what to expect of a missing trace
)

// Outliers.
const (
	burstRatio    = 10.0 // of power, over the loudest signal nearby, at which a burst starts
	burstEdge     = 2.0  // and down to which it extends
	burstReach    = 0.5  // periods per trace by which events may depart from the slope field
	harmlessBurst = 0.05 // of a typical trace's power
	erraticFit    = 0.3  // an erratic trace correlates with every neighbour by less than this,
	erraticMargin = 0.2  // and by this much less than they do with each other,
	soundFit      = 0.5  // and each of them has another that it fits better than this
)

// The kriging members. Windows are in dominant periods. Neighbours count the recorded
// traces of a panel, and in volumes are for each axis after the first.
const (
	reach = 0.6 // the steepest residual slope, in periods per trace

	nearWindow     = 3.0 // near follows the local slopes over few traces
	nearNeighbours = 6
	nearGaps       = 2
	nearIterations = 9

	farWindow     = 8.0 // far follows the smooth slopes over many
	farNeighbours = 8
	farGaps       = 4
	farIterations = 6

	straightWindow     = 8.0 // straight follows none, for events that cross
	straightNeighbours = 4
	straightGaps       = 3
	straightIterations = 9

	lowWindow     = 4.0 // low follows the slopes of ground roll
	lowNeighbours = 4
	lowGaps       = 2

	blindWindow     = 5.0 // blind only tells signal from noise
	blindNeighbours = 4
	roughIterations = 3 // of low and blind

	volumeNearWindow      = 2.5
	volumeNearNeighbours  = 24
	volumeNearTerms       = 3
	volumeNearIterations  = 9
	volumeFarWindow       = 5.0
	volumeFarNeighbours   = 44
	volumeFarTerms        = 2
	volumeFarIterations   = 9
	mostNeighbours        = 88 // with many axes: the work for each trace grows as its square
	volumeBlindNeighbours = 16
)

// Blending. A prior is a member's weight before the evidence, against near's and far's.
const (
	blendPeriods   = 6.0  // over which left-out errors are averaged
	blendTraces    = 5    // the same, to each side
	steeringPrior  = 0.3  // it has no model of noise or holes
	straightPrior  = 0.3  // its many slopes flatter its left-out errors
	foldErrors     = 1.71 // of crossing's left-out power, against the others': it leaves out a third of the traces at once
	crossingErrors = 0.7  // events cross if straight's errors are below this share of the aligned ones', and those are not clean
	noisyErrors    = 0.3  // ground roll may be the cause if all are above this share of the data
	manyTargets    = 12   // for each validation trace of a prestack survey, beyond which far is tested before it runs
	uselessErrors  = 1.5  // times near's, at which it is dropped
	lineOptimism   = 1.2  // of a line's left-out errors, whose model was fitted to fewer traces
	firstLines     = 2    // that are filled alone, to see whether all are worth it
	hopelessLines  = 1.6  // their errors over the volume's, that end the test
	testedLines    = 6    // that decide it otherwise
	denoiseMargin  = 1.25 // on the noise that is taken from a volume's recorded traces
)

// The variance. The models were fitted to the traces that they leave out, so sound
// ones show an error ratio below 1.
const (
	varianceScale   = 0.87  // of a blend, against the mean of its members
	volumeScale     = 0.97  // the same in volumes, where it has fewer
	edgeScale       = 1.8   // beyond the outer traces, where the slope is a guess too
	usualRatio      = 0.8   // a lower error ratio comes from fitting noise,
	mostOverfit     = 1.2   // which has lowered the variance by up to this,
	cleanErrors     = 0.003 // unless the typical error is below this share of the power
	narrowingPower  = 0.75  // of the targets' variance over the left-out one, in a ratio far below 1
	spreadShare     = 0.7   // of the members' spread, that is an error of their blend
	powerPeriods    = 3.0   // over which one trace's power is local
	chanceRatio     = 4.0   // the error ratio that such a window often reaches
	excessLift      = 4.3   // of a greater one, which a mean of logarithms understates
	chanceFit       = 3.0   // where noise prevails, part of the mean is a chance fit to it
	envelopePeriods = 4.0   // over which variance moves to the events
	noisyFocused    = 0.2   // the share that moves
)

// The variance of clean data. Their error is a slight shift of the events. It lies on
// them alone, and the slope hides part of it from the traces that are left out.
const (
	cleanShare      = 0.008 // of the power, in errors, below which a window is clean
	typicalShares   = 10.0  // times the typical error; more has another cause
	cleanEven       = 0.4   // times the variance, everywhere in the window
	cleanFocused    = 1.8   // and on its events
	endPeriods      = 3.0   // at each end of the time axis, over which the windows spread its error
	endShare        = 0.22  // of the variance, that is kept there
	endsMatter      = 3e-4  // the typical error below which that holds
	resamplingError = 5e-6  // of the power: what aligning and windowing lose of any data
)

// Fading. Skill is the share of a trace's power that a prediction removes. The log odds
// that there is signal grow by so much for each unit of it.
const (
	chanceSkill  = 0.3  // on pure noise, of models that have seen the traces that they leave out
	skillOdds    = 40.0 // above that
	blindOdds    = 60.0 // in the blind test
	overallOdds  = 50.0 // in the blind test over the whole gather,
	overallCap   = 0.05 // up to this skill
	skillPeriods = 20.0 // over which skill is averaged
	skillTraces  = 4    // the same, to each side
	worstSkill   = 0.5  // the most that one window counts against it
	sureErrors   = 0.1  // of the local power; smaller ones are no chance fit
)
