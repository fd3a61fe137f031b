package main

func init() { register(comparison{name: "pwdip", run: comparePWDip}) }

// comparePWDip times both whole programs on one shot of 1500 x 119, with the
// settings of the two reference slopes.
func comparePWDip(b *bench) (rows []row, err error) {
	const runs = 3
	if err := need("TRACEFILL_SHARED", "RSFROOT"); err != nil {
		return nil, err
	}
	if err := b.build("sfpwdip"); err != nil {
		return nil, err
	}
	if _, err := b.shell(1, `< "$TRACEFILL_SHARED/data/gom-shots.rsf" "$RSFROOT/bin/sfwindow" n3=1 > shot.rsf`); err != nil {
		return nil, err
	}
	for _, settings := range []string{"order=2 rect1=20 rect2=10 niter=10", "order=2 rect1=5 rect2=5 niter=10"} {
		arguments := " " + settings + " < shot.rsf > slope.rsf"
		r := row{work: "one shot, " + settings, peer: "Madagascar sfdip"}
		if r.ours, err = b.shell(runs, "sfpwdip"+arguments); err != nil {
			return rows, err
		}
		if r.theirs, err = b.shell(runs, `"$RSFROOT/bin/sfdip"`+arguments); err != nil {
			return rows, err
		}
		rows = append(rows, r)
	}
	return rows, nil
}
