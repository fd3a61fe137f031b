package nn

import (
	"cmp"
	"math"
)

// OneCycle returns the learning rate when the share done of a training is over.
// It rises from a 25th of peak over the first tenth, then falls along a cosine
// to a thousandth of peak.
func OneCycle(peak, done float64) float64 {
	const rise, first, last = 0.1, 1.0 / 25, 1e-3
	ease := func(from, to, share float64) float64 {
		return to + (from-to)*(1+math.Cos(math.Pi*min(max(share, 0), 1)))/2
	}
	if done < rise {
		return peak * ease(first, 1, done/rise)
	}
	return peak * ease(1, last, (done-rise)/(1-rise))
}

// Plateau lowers the learning rate whenever a loss stops falling.
type Plateau struct {
	Patience int     // observations in a row that may fail to improve; 2
	Factor   float64 // what the rate is then multiplied by; 0.5

	best         float64
	seen         bool
	stale, drops int
}

// Observe takes the latest loss and returns the multiplier of the first rate.
func (p *Plateau) Observe(loss float64) float64 {
	if !p.seen || loss < p.best {
		p.best, p.seen, p.stale = loss, true, 0
	} else if p.stale++; p.stale > cmp.Or(p.Patience, 2) {
		p.stale = 0
		p.drops++
	}
	return math.Pow(cmp.Or(p.Factor, 0.5), float64(p.drops))
}
