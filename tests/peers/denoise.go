package main

import "fmt"

func init() { register(comparison{name: "denoise", run: compareDenoise}) }

// compareDenoise times sfdenoise against the fill of the same data with half its traces
// missing, and on a gather against Madagascar's f-x deconvolution, which is another algorithm.
func compareDenoise(b *bench) (rows []row, err error) {
	if err := need("TRACEFILL_SHARED"); err != nil {
		return nil, err
	}
	for _, c := range []struct {
		data string
		dims int
	}{{"domes-band", 3}, {"gom-erratic", 2}, {"gom-white", 2}} {
		const data = `cp "$TRACEFILL_SHARED/data/%s.rsf" noisy.rsf; < noisy.rsf sfmask dims=%d pattern=random keep=0.5 > sparse.rsf`
		if err := b.prepare(fmt.Sprintf(data, c.data, c.dims), "sfmask", "sfdenoise", "sftracefill"); err != nil {
			return rows, err
		}
		costs, err := b.inTurns(3, fmt.Sprintf("sfdenoise dims=%d < noisy.rsf > ours.rsf", c.dims), fmt.Sprintf("sftracefill dims=%d < sparse.rsf > theirs.rsf", c.dims))
		if err != nil {
			return rows, err
		}
		rows = append(rows, timeRow(c.data, "sftracefill with half the traces", costs[0].seconds, costs[1].seconds))
	}
	if err := need("RSFROOT"); err != nil {
		return rows, err
	}
	costs, err := b.inTurns(3, "sfdenoise < noisy.rsf > ours.rsf", `"$RSFROOT/bin/sffxdecon" n2w=32 < noisy.rsf > theirs.rsf`)
	if err != nil {
		return rows, err
	}
	return append(rows, timeRow("gom-white", "Madagascar sffxdecon", costs[0].seconds, costs[1].seconds)), nil
}
