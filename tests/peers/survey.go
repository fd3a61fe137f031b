package main

import (
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

func init() { register(comparison{name: "survey", once: true, run: compareSurvey}) }

// compareSurvey streams shots through sftracefill on all threads and on one. A
// run of a tenth as many shows whether memory grows with the survey.
func compareSurvey(b *bench) ([]row, error) {
	const shots = 2000
	if err := b.build("sfsynth", "sfmask", "sftracefill"); err != nil {
		return nil, err
	}
	if _, err := b.shell(1, fmt.Sprintf("sfsynth n1=256 n2=61 n3=%d noise=0.1 | sfmask pattern=regular jump=3 > survey.rsf", shots)); err != nil {
		return nil, err
	}
	var seconds, megabytes [3]float64
	for i, args := range []string{"shard=1/10", "", "threads=1"} {
		cmd, start := exec.Command("bash", "-c", "exec sftracefill < survey.rsf > /dev/null "+args), time.Now()
		if _, err := b.output(cmd); err != nil {
			return nil, err
		}
		seconds[i], megabytes[i] = time.Since(start).Seconds(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1e3
		if runtime.GOOS == "darwin" { // counts bytes
			megabytes[i] /= 1e3
		}
	}
	work := fmt.Sprintf("%d shots of 256 x 61 in %.0f MB (%d shots: %.0f MB)", shots, megabytes[1], shots/10, megabytes[0])
	return []row{{work, "sftracefill on one thread", seconds[1], seconds[2], 0}}, nil
}
