package main

import "fmt"

func init() {
	register(comparison{name: "block", once: true, run: compareBlock})
	register(comparison{name: "area", once: true, run: compareArea})
}

// prestackSurvey makes a 5-D survey of which a tenth is recorded.
func (b *bench) prestackSurvey(name string, samples, inlines, crosslines, offsets int) error {
	const data = "sfsynth dims=5 noise=0.1 n1=%d n2=%d n3=%d n4=%d n5=%[4]d | sfmask dims=5 pattern=random keep=0.1 > %s"
	return b.prepare(fmt.Sprintf(data, samples, inlines, crosslines, offsets, name), "sfsynth", "sfmask", "sftracefill")
}

// compareBlock fills one 5-D block of long traces with today's filter and an earlier release's.
func compareBlock(b *bench) ([]row, error) {
	if err := need("TRACEFILL_RELEASE"); err != nil {
		return nil, err
	}
	if err := b.prestackSurvey("block.rsf", 1000, 14, 14, 12); err != nil {
		return nil, err
	}
	return b.besideRelease("1000 x 14 x 14 x 12 x 12, a tenth recorded", 1, "sftracefill dims=5 < block.rsf")
}

// compareArea fills a 5-D survey of one block, one of ten times its area, and that one in four shards.
func compareArea(b *bench) ([]row, error) {
	const (
		samples, inlines, crosslines, offsets = 32, 20, 80, 4
		fill                                  = "sftracefill dims=5 > /dev/null < "
	)
	for name, n := range map[string]int{"small.rsf": crosslines, "large.rsf": 10 * crosslines} {
		if err := b.prestackSurvey(name, samples, inlines, n, offsets); err != nil {
			return nil, err
		}
	}
	costs, err := b.inTurns(1, fill+"small.rsf", fill+"large.rsf", fill+"small.rsf", "for k in 1 2 3 4; do "+fill+"large.rsf shardaxis=3 shard=$k/4; done")
	if err != nil {
		return nil, err
	}
	before, large, after, shards := costs[0], costs[1], costs[2], costs[3]
	work, peer := fmt.Sprintf("%d x %d x %d x %d x %[4]d, a tenth recorded", samples, inlines, 10*crosslines, offsets), "a tenth of its area"
	return []row{
		timeRow(work, peer, large.seconds, (before.seconds+after.seconds)/2),
		memoryRow(work, peer, large.bytes, max(before.bytes, after.bytes)),
		timeRow(work+": CPU time of four shards", "one run", shards.cpu, large.cpu),
	}, nil
}
