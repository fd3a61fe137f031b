package pinnslope_test

import (
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/method/pinnslope"
	"github.com/tracefill/tracefill/lib/slope"
)

// The published figures are those of the paper's authors, who trained for 130,000 steps.
func TestTheNetworksBeatTheirControlAndThePaper(t *testing.T) {
	for _, c := range []struct {
		name            string
		published, gain float64
	}{{"gom-every8", 2.68, 0.1}, {"gom-gap15", 2.96, 0.8}, {"gom150-every5", 4.94, 0.1}, {"hyperbolas-every5", 19.74, 0}} {
		p := sharedCase(t, c.name)
		_, snr := p.fill(t, pinnslope.Options{Slopes: 1})
		if _, control := p.fill(t, pinnslope.Options{NoNetwork: true}); snr < c.published+2 || snr <= control+c.gain {
			t.Errorf("%s: %.2f dB, against %.2f without networks and the paper's %.2f", c.name, snr, control, c.published)
		}
	}
}

// The true slopes reach 3 samples per trace.
func TestTheSlopeNetworkMendsABoundedScanOfAFieldShot(t *testing.T) {
	p := sharedCase(t, "gom-every5")
	opt := pinnslope.Options{Slopes: 1, Scan: slope.ScanOptions{Min: -1, Max: 2.4}}
	_, snr := p.fill(t, opt)
	opt.NoSlopeNetwork = true
	_, control := p.fill(t, opt)
	t.Logf("%.2f dB, against %.2f without the slope network", snr, control)
	if snr < control+0.1 {
		t.Error("the slope network must gain 0.1 dB")
	}
}

func TestAModelOfTheNeighbouringShotSavesSteps(t *testing.T) {
	first, _ := sharedCase(t, "gom2-every5").fill(t, pinnslope.Options{Slopes: 1})
	p, opt := sharedCase(t, "gom3-every5"), pinnslope.Options{Slopes: 1, Steps: 30}
	_, control := p.fill(t, opt)
	opt.Model = first.Model
	_, snr := p.fill(t, opt)
	t.Logf("%.2f dB, against %.2f without the model", snr, control)
	if snr < max(6.40, control+2) {
		t.Error("the model must gain 2 dB, and beat the paper's 6.40")
	}
}

func TestCrossingLinesGetTwoSlopes(t *testing.T) {
	if _, snr := sharedCase(t, "lines-every3").fill(t, pinnslope.Options{}); snr < 22 {
		t.Errorf("%.2f dB, where one slope gives 9", snr)
	}
}

func sharedCase(t *testing.T, name string) (p problem) {
	data, _, _ := strings.Cut(name, "-")
	p.truth, p.sparse, p.mask = testkit.Case(t, data, name)
	return p
}
