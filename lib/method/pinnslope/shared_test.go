package pinnslope_test

import (
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/method/pinnslope"
)

// The figures are those of the paper's authors, who trained for 130,000 steps.
func TestBeatsThePaperByTwoDecibels(t *testing.T) {
	for name, paper := range map[string]float64{
		"gom-every5": 6.51, "gom-every6": 5.89, "gom-every7": 5.28, "gom-every8": 2.68, "gom-gap15": 2.96,
		"gom2-every5": 5.63, "gom3-every5": 6.40, "gom100-every5": 7.64, "gom150-every5": 4.94, "hyperbolas-every5": 19.74,
	} {
		if _, snr := sharedCase(t, name).fill(t, pinnslope.Options{}); snr < paper+2 {
			t.Errorf("%s: %.2f dB, against the paper's %.2f", name, snr, paper)
		}
	}
}

func TestFineTuningBeatsThePaperInATenthOfTheSteps(t *testing.T) {
	first, _ := sharedCase(t, "gom-every5").fill(t, pinnslope.Options{})
	for name, paper := range map[string]float64{"gom2-every5": 5.63, "gom3-every5": 6.40, "gom100-every5": 7.64, "gom150-every5": 4.94} {
		if _, snr := sharedCase(t, name).fill(t, pinnslope.Options{Model: first.Model, Steps: first.Losses.Samples / 10}); snr < paper {
			t.Errorf("%s: %.2f dB, against the paper's %.2f", name, snr, paper)
		}
	}
}

func TestTwoSlopesOnCrossingLines(t *testing.T) {
	p := sharedCase(t, "lines-every3")
	_, one := p.fill(t, pinnslope.Options{})
	if _, two := p.fill(t, pinnslope.Options{Slopes: 2}); two < max(one+3, 18) {
		t.Errorf("%.2f dB with one slope and %.2f dB with two", one, two)
	}
}

func sharedCase(t *testing.T, name string) (p problem) {
	data, _, _ := strings.Cut(name, "-")
	p.truth, p.sparse, p.mask = testkit.Case(t, data, name)
	return p
}
