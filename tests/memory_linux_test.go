package tests

import (
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/tracefill/tracefill/tests/internal/peak"
)

var estimateLine = regexp.MustCompile(`the work needs about (\d+) MB`)

// The estimate that is checked before the work must cover the peak, or a job is killed
// after hours. It must not be far above it either, or a job that fits is refused.
func TestMemoryEstimateCoversThePeak(t *testing.T) {
	const (
		programBytes = 30e6 // the code and the least heap, which the limits leave out
		mostExcess   = 6    // a short training uses little of what it may
		data         = `
			sfsynth n1=750 n2=160 noise=0.1 | sfmask pattern=random keep=0.6 > gather.rsf
			sfsynth kind=section dims=3 n1=128 n2=48 n3=48 noise=0.1 | sfmask dims=3 pattern=random keep=0.5 > cube.rsf
			sfsynth dims=5 n1=64 n2=10 n3=10 n4=6 n5=6 noise=0.1 | sfmask dims=5 pattern=random keep=0.2 > five.rsf
			sfsynth survey=land n1=64 d1=0.012 nline=3 dline=100 dstation=25 maxoffset=200 scatter=3 noise=0.1 tfile=h.rsf > shots.rsf
			< shots.rsf sfexport tfile=h.rsf > land.sgy
			< land.sgy sfimport key=mx,my,offx,offy coord=coord.rsf > list.rsf
			< land.sgy sfimport geometry=geometry.rsf | sfmask pattern=random keep=0.7 > raw.rsf`
	)
	folder := t.TempDir()
	run := func(t *testing.T, line string) (messages []byte, bytes float64) {
		t.Helper()
		peak.ForgetOwn()
		cmd := exec.Command("bash", "-ec", "export DATAPATH=./\n"+line)
		cmd.Dir = folder
		messages, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, messages)
		}
		return messages, float64(peak.Bytes(cmd.ProcessState))
	}
	run(t, data)
	for _, line := range []string{
		"sftracefill < gather.rsf",
		"sftracefill < gather.rsf exact=n level=y errorout=error.rsf",
		"sftracefill < cube.rsf dims=3",
		"sftracefill < cube.rsf dims=3 exact=n level=y errorout=error.rsf dipout=dip.rsf",
		"sftracefill < cube.rsf dims=3 learn=y minutes=0.01",
		"sftracefill < five.rsf dims=5",
		"sftracefill < list.rsf coord=coord.rsf d2=12.5 d3=12.5 d4=200 d5=200",
		"sftracefill < raw.rsf geometry=geometry.rsf",
		"sfdenoise < gather.rsf",
		"sfdenoise < cube.rsf dims=3",
		"sfdenoise < list.rsf coord=coord.rsf",
		"sfdenoise < raw.rsf geometry=geometry.rsf",
	} {
		t.Run(line, func(t *testing.T) {
			messages, measured := run(t, line+" threads=2 verb=y > /dev/null")
			var estimate float64
			for _, found := range estimateLine.FindAllSubmatch(messages, -1) {
				megabytes, _ := strconv.ParseFloat(string(found[1]), 64)
				estimate = max(estimate, 1e6*megabytes)
			}
			t.Logf("estimate %.0f MB, peak %.0f MB", estimate/1e6, measured/1e6)
			if measured > estimate+programBytes || estimate > mostExcess*measured {
				t.Error("the estimate does not suit the peak")
			}
		})
	}
}
