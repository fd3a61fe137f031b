package main

import (
	"fmt"
	"slices"
)

func init() {
	register(comparison{name: "release", run: compareRelease})
	register(comparison{name: "gigabyte", once: true, run: compareGigabyte})
}

// compareRelease fills public cases with today's filter and an earlier release's.
func compareRelease(b *bench) (rows []row, err error) {
	if err := need("TRACEFILL_SHARED", "TRACEFILL_RELEASE"); err != nil {
		return nil, err
	}
	for _, c := range []struct {
		work, data, name   string
		dims, copies, runs int
	}{
		{"eight gathers of marine-every2", "marine", "marine-every2", 2, 8, 7},
		{"cube-random30", "cube", "cube-random30", 3, 1, 7},
		{"survey5d-field", "survey5d", "survey5d-field", 5, 1, 2},
	} {
		if err := b.prepare(sparseCase(c.data, c.name), "sfmask", "sftracefill"); err != nil {
			return rows, err
		}
		if c.copies > 1 {
			header, values, err := b.read("sparse.rsf")
			if err != nil {
				return rows, err
			}
			if err := b.write("sparse.rsf", slices.Repeat(values, c.copies), header.Axis(1).N, header.Axis(2).N); err != nil {
				return rows, err
			}
		}
		measured, err := b.besideRelease(c.work, c.runs, fmt.Sprintf("sftracefill dims=%d < sparse.rsf", c.dims))
		if rows = append(rows, measured...); err != nil {
			return rows, err
		}
	}
	return rows, nil
}

// compareGigabyte fills a cube of 1 GB, half of it missing, with both.
func compareGigabyte(b *bench) ([]row, error) {
	const data = "sfsynth kind=section dims=3 n1=500 n2=710 n3=710 noise=0.2 | sfmask dims=3 pattern=random keep=0.5 > gigabyte.rsf"
	if err := need("TRACEFILL_RELEASE"); err != nil {
		return nil, err
	}
	defer func() { _, _ = b.shell(1, "rm -f gigabyte.rsf* ours.out theirs.out") }()
	if err := b.prepare(data, "sfsynth", "sfmask", "sftracefill"); err != nil {
		return nil, err
	}
	return b.besideRelease("500 x 710 x 710, half missing", 1, "sftracefill dims=3 < gigabyte.rsf")
}

// besideRelease gives the time and the memory of a command, which starts with a filter's name, in both builds.
func (b *bench) besideRelease(work string, runs int, command string) ([]row, error) {
	const peer = "the earlier release"
	costs, err := b.inTurns(runs, command+" > ours.out", `"$TRACEFILL_RELEASE"/`+command+" > theirs.out")
	if err != nil {
		return nil, err
	}
	return []row{timeRow(work, peer, costs[0].seconds, costs[1].seconds), memoryRow(work, peer, costs[0].bytes, costs[1].bytes)}, nil
}
