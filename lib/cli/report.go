package cli

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"
)

const (
	barDelay    = 1500 * time.Millisecond // quicker work shows no bar
	barInterval = 200 * time.Millisecond
	barWidth    = 30 // characters
	maxWarnings = 10
)

// reporter owns standard error. Warnings and notes wait for the end of the run,
// so that a failure is a single line.
type reporter struct {
	program string
	out     *os.File
	verbose bool

	lock         sync.Mutex
	started      time.Time
	barDrawn     time.Time
	barLength    int // of the line that is on the screen
	loggedTenths int
	warnings     []string
	moreWarnings int
	notes        []string
}

// print writes one line; the caller holds the lock.
func (r *reporter) print(line string) {
	r.eraseBar()
	line = strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, line)
	fmt.Fprintf(r.out, "%s: %s\n", r.program, line)
}

func (r *reporter) line(line string) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.print(line)
}

func (r *reporter) warn(line string) {
	r.lock.Lock()
	defer r.lock.Unlock()
	switch {
	case r.verbose:
		r.print("warning: " + line)
	case len(r.warnings) < maxWarnings:
		r.warnings = append(r.warnings, line)
	default:
		r.moreWarnings++
	}
}

func (r *reporter) note(line string) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.notes = append(r.notes, line)
}

func (r *reporter) progress(done float64) {
	r.lock.Lock()
	defer r.lock.Unlock()
	if r.started.IsZero() {
		r.started = time.Now()
	}
	elapsed := time.Since(r.started)
	if elapsed < barDelay || done <= 0 || done >= 1 {
		return
	}
	left := time.Duration(float64(elapsed) * (1 - done) / done).Round(time.Second)
	switch {
	case r.verbose:
		if tenths := int(10 * done); tenths > r.loggedTenths {
			r.loggedTenths = tenths
			r.print(fmt.Sprintf("%.0f%% done, about %v left", 100*done, left))
		}
	case time.Since(r.barDrawn) >= barInterval:
		r.barDrawn = time.Now()
		if isTerminal(r.out) {
			r.drawBar(done, left)
		}
	}
}

// drawBar rewrites the last line. It uses no escape codes, which not every console has.
func (r *reporter) drawBar(done float64, left time.Duration) {
	line := fmt.Sprintf("%s: %3.0f%% [%-*s] %v left", r.program, 100*done, barWidth, strings.Repeat("#", int(done*barWidth)), left)
	r.barLength = max(r.barLength, len(line))
	fmt.Fprintf(r.out, "\r%-*s", r.barLength, line)
}

func (r *reporter) eraseBar() {
	if r.barLength > 0 {
		fmt.Fprintf(r.out, "\r%*s\r", r.barLength, "")
		r.barLength = 0
	}
}

func (r *reporter) finish() {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.eraseBar()
	for _, warning := range r.warnings {
		r.print("warning: " + warning)
	}
	if r.moreWarnings > 0 {
		r.print(fmt.Sprintf("warning: and %d more; verb=y shows all", r.moreWarnings))
	}
	for _, note := range r.notes {
		r.print(note)
	}
}

// fail prints the last line, and keeps the lock.
func (r *reporter) fail(line string) {
	r.lock.Lock()
	r.print(line)
}
