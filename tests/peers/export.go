package main

import "fmt"

func init() { register(comparison{name: "export", once: true, run: compareExport}) }

// compareExport exports a land survey of two million short traces that was imported with coord=: on a 5-D
// grid of as many, and as it is. The samples play no part, so a constant stands in for those of a fill.
func compareExport(b *bench) (rows []row, err error) {
	const prepare = `sfsynth survey=land n1=16 nline=61 maxoffset=600 rotation=30 tfile=land.synth.rsf > land.rsf
		< land.rsf sfexport tfile=land.synth.rsf > land.sgy
		< land.sgy sfimport key=mx,my,offx,offy coord=land.coord.rsf tfile=land.headers.rsf > land.list.rsf
		head -c $((4*16*204*205*8*6)) /dev/zero | tr '\0' A > land.samples
		echo n1=16 d1=0.004 n2=204 d2=45.1 label2=mx n3=205 d3=44.9 label3=my n4=8 o4=-525 d4=150 label4=offx \
			n5=6 o5=-500 d5=200 label5=offy filled=y data_format=native_float in=land.samples > land.grid.rsf
		rm land.sgy land.synth.rsf*`
	if err := need("TRACEFILL_RELEASE"); err != nil {
		return nil, err
	}
	defer func() { _, _ = b.shell(1, "rm -f land.* ours.out theirs.out") }()
	if err := b.prepare(prepare, "sfsynth", "sfimport", "sfexport"); err != nil {
		return nil, err
	}
	for _, c := range []struct{ work, data string }{{"two million traces on a 5-D grid", "grid"}, {"two million traces as they were listed", "list"}} {
		measured, err := b.besideRelease(c.work, 1, fmt.Sprintf("sfexport tfile=land.headers.rsf < land.%s.rsf", c.data))
		if rows = append(rows, measured...); err != nil {
			return rows, err
		}
	}
	return rows, nil
}
