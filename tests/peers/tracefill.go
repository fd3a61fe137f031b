package main

import "fmt"

func init() {
	register(comparison{name: "tracefill", run: compareTracefill})
	register(comparison{name: "scaling", once: true, run: compareScaling})
}

// compareTracefill times both whole chains on the case gom-every5. Madagascar
// finds slopes on the recorded traces, brings them onto the full grid and solves. It
// would need a low-pass first to find the right slopes; that is not charged to it.
func compareTracefill(b *bench) ([]row, error) {
	const (
		runs    = 7
		prepare = `mask="$TRACEFILL_SHARED/data/masks/gom-every5.rsf"; PATH="$RSFROOT/bin:$PATH"
			< "$TRACEFILL_SHARED/data/gom.rsf" sfheadercut mask="$mask" > sparse.rsf
			< sparse.rsf sfmath output=1 | sfheadercut mask="$mask" > known.rsf`
		madagascar = `PATH="$RSFROOT/bin:$PATH"
			< sparse.rsf sfwindow j2=5 | sfdip order=3 nj1=5 rect1=60 rect2=8 niter=10 > p.rsf
			< p.rsf sfcat axis=3 p.rsf p.rsf p.rsf p.rsf | sftransp plane=23 | sfput n2=100 n3=1 > slope.rsf
			< sparse.rsf sfplanemis2 dip=slope.rsf mask=known.rsf order=3 niter=200 > theirs.rsf`
	)
	if err := need("TRACEFILL_SHARED", "RSFROOT"); err != nil {
		return nil, err
	}
	if err := b.build("sftracefill"); err != nil {
		return nil, err
	}
	if _, err := b.shell(1, prepare); err != nil {
		return nil, err
	}
	r := row{work: "gom-every5", peer: "Madagascar sfdip and sfplanemis2"}
	var err error
	if r.ours, err = b.shell(runs, "sftracefill < sparse.rsf > ours.rsf"); err != nil {
		return nil, err
	}
	r.theirs, err = b.shell(runs, madagascar)
	return []row{r}, err
}

// compareScaling times ten times the traces, samples or gathers against ten runs
// on the small gather. A ratio of 1 is growth in proportion.
func compareScaling(b *bench) (rows []row, err error) {
	const runs = 3
	if err := b.build("sfsynth", "sfmask", "sftracefill"); err != nil {
		return nil, err
	}
	seconds := func(size string) (float64, error) {
		const data = "sfsynth kind=planes slopes=0.7 noise=0.2 n1=600 n2=101 %s | sfmask pattern=regular jump=4 > sized.rsf"
		if _, err := b.shell(1, fmt.Sprintf(data, size)); err != nil {
			return 0, err
		}
		return b.shell(runs, "sftracefill < sized.rsf > filled.rsf")
	}
	small, err := seconds("")
	if err != nil {
		return nil, err
	}
	for _, size := range []string{"n1=6000", "n2=1010", "n3=10"} {
		r := row{work: "sftracefill with " + size, peer: "ten runs on 600 x 101", theirs: 10 * small}
		if r.ours, err = seconds(size); err != nil {
			return rows, err
		}
		rows = append(rows, r)
	}
	return rows, nil
}
