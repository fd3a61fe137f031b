package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

func init() { register(comparison{name: "learn", once: true, run: compareLearn}) }

// compareLearn sets learn=y against the plain fill, on a short line and a long one. Their stations have gains and statics of their own.
func compareLearn(b *bench) (rows []row, err error) {
	const (
		data = `sfsynth survey=line n1=256 d1=0.008 nline=1 dline=%[1]d0 dstation=10 maxoffset=%[1]d0 scatter=0 coupling=0.1 statics=0.001 noise=0.2 > line.rsf
			(cat line.rsf; echo n2=%[1]d n3=%[1]d) > truth.rsf; < truth.rsf sfmask dims=3 pattern=random keep=0.5 maskout=mask.rsf > sparse.rsf`
		score = `for f in ours theirs; do < $f.rsf sfscore ref=truth.rsf mask=mask.rsf | sed -n 's/^snr_missing=//p'; done > scores`
	)
	for _, stations := range []int{40, 240} {
		if err := b.prepare(fmt.Sprintf(data, stations), "sfsynth", "sfmask", "sftracefill", "sfscore"); err != nil {
			return rows, err
		}
		costs, err := b.inTurns(1, "sftracefill dims=3 learn=y < sparse.rsf > ours.rsf", "sftracefill dims=3 < sparse.rsf > theirs.rsf", score)
		if err != nil {
			return rows, err
		}
		scores, err := os.ReadFile(filepath.Join(b.dir, "scores"))
		if err != nil {
			return rows, err
		}
		work := fmt.Sprintf("256 x %[1]d x %[1]d, half missing", stations)
		rows = append(rows, timeRow(work+": "+strings.Join(strings.Fields(string(scores)), " dB against "), "learn=n", costs[0].seconds, costs[1].seconds),
			memoryRow(work, "learn=n", costs[0].bytes, costs[1].bytes))
	}
	return rows, nil
}
