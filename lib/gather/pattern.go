package gather

import "math/rand/v2"

// KeepRegular marks every jump-th of n traces, starting at first.
func KeepRegular(n, jump, first int) []bool {
	kept := make([]bool, n)
	for ix := first; ix < n; ix += jump {
		kept[ix] = true
	}
	return kept
}

// KeepJittered marks one trace at random in each run of jump traces, the runs
// starting at first. No gap is then wider than 2*jump-2 traces.
func KeepJittered(n, jump, first int, random *rand.Rand) []bool {
	kept := make([]bool, n)
	for start := first; start < n; start += jump {
		kept[start+random.IntN(min(jump, n-start))] = true
	}
	return kept
}

// KeepRandom marks count of n traces, every choice being equally likely.
func KeepRandom(n, count int, random *rand.Rand) []bool {
	kept := make([]bool, n)
	for _, ix := range random.Perm(n)[:min(count, n)] {
		kept[ix] = true
	}
	return kept
}

// KeepAround marks all of n traces but those in the gap.
func KeepAround(n int, gap Span) []bool {
	kept := make([]bool, n)
	for ix := range kept {
		kept[ix] = ix < gap.Start || ix >= gap.End
	}
	return kept
}
