// Command demo builds the filters, fills an aliased synthetic gather with two of
// them and then a cube, prints the scores and draws the results.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// steps returns the demo's lines, which sh and cmd.exe read alike; training is added to sfpinnslope's.
func steps(training string) []string {
	return []string{
		"sfsynth kind=hyperbolas pmax=2 noise=0.05 > complete.rsf",
		"< complete.rsf sfmask pattern=regular jump=5 maskout=mask.rsf > sparse.rsf",

		"< sparse.rsf sftracefill errorout=error.rsf > filled.rsf",
		"< filled.rsf sfscore ref=complete.rsf mask=mask.rsf",
		"< filled.rsf sfpicture ref=complete.rsf mask=mask.rsf title=sftracefill > filled.png",
		`< error.rsf sfpicture title="Expected error" > error.png`,

		"< sparse.rsf sfpinnslope dipout=slope.rsf" + training + " > pinn.rsf",
		"< pinn.rsf sfscore ref=complete.rsf mask=mask.rsf",
		"< pinn.rsf sfpicture ref=complete.rsf mask=mask.rsf title=sfpinnslope > pinn.png",
		`< slope.rsf sfpicture title="Learned slope" > slope.png`,

		"sfsynth kind=section dims=3 n1=100 n2=40 n3=40 noise=0.05 > cube.rsf",
		"< cube.rsf sfmask dims=3 pattern=random keep=0.3 | sfmask pattern=hole radius=4 maskout=cube-mask.rsf > cube-sparse.rsf",
		"< cube-sparse.rsf sftracefill dims=3 errorout=cube-error.rsf > cube-filled.rsf",
		"< cube-filled.rsf sfscore ref=cube.rsf mask=cube-mask.rsf error=cube-error.rsf",
		"< cube-filled.rsf sfpicture dims=3 ref=cube.rsf mask=cube-mask.rsf > cube.png",
		"< cube-filled.rsf sfpicture map=y ref=cube.rsf mask=cube-mask.rsf error=cube-error.rsf > cube-maps.png",
	}
}

func main() {
	bin := flag.String("bin", "", "folder of built filters (default: those beside this program, else build them into bin)")
	out := flag.String("out", "demo", "folder for the data and pictures")
	quick := flag.Bool("quick", false, "train the network only briefly")
	flag.Parse()
	training := ""
	if *quick {
		training = " niter=100"
	}
	if err := run(*bin, *out, steps(training)); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(bin, out string, lines []string) (err error) {
	bin, err = findFilters(bin)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	for _, line := range lines {
		fmt.Println("$", line)
		shell := shellCommand(line)
		shell.Dir, shell.Stdout, shell.Stderr = out, os.Stdout, os.Stderr
		shell.Env = append(os.Environ(), "PATH="+bin+string(filepath.ListSeparator)+os.Getenv("PATH"), "DATAPATH=./")
		start := time.Now()
		if err := shell.Run(); err != nil {
			return fmt.Errorf("the last command failed: %w", err)
		}
		if time.Since(start) > time.Second {
			fmt.Printf("(%.1f s)\n", time.Since(start).Seconds())
		}
	}
	fmt.Printf("\nThe pictures are in %s, starting with filled.png and cube.png. The filters are in %s.\n", out, bin)
	return nil
}

// findFilters returns the absolute path of the filters, building them if need be.
func findFilters(bin string) (string, error) {
	if bin != "" {
		return filepath.Abs(bin)
	}
	if self, err := os.Executable(); err == nil {
		if _, err := os.Stat(filepath.Join(filepath.Dir(self), "sftracefill"+programSuffix)); err == nil {
			return filepath.Dir(self), nil
		}
	}
	if _, err := os.Stat("filters"); err != nil {
		return "", errors.New("no filters found; run this from the top of the source tree, or give -bin")
	}
	fmt.Println("$ go build -o bin/ ./filters/...")
	build := exec.Command("go", "build", "-o", "bin/", "./filters/...")
	build.Stdout, build.Stderr = os.Stdout, os.Stderr
	if err := build.Run(); err != nil {
		return "", fmt.Errorf("building the filters: %w", err)
	}
	return filepath.Abs("bin")
}
