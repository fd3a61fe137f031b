package stream

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// parseShard returns the gathers of shard "k/n": from floor((k-1) G/n) up to
// floor(k G/n), of G. An empty text means all.
func parseShard(text string, gathers int) (gather.Span, error) {
	if text == "" {
		return gather.Span{End: gathers}, nil
	}
	kText, nText, _ := strings.Cut(text, "/")
	k, errK := strconv.Atoi(kText)
	n, errN := strconv.Atoi(nText)
	switch {
	case errK != nil || errN != nil || k < 1 || k > n:
		return gather.Span{}, fmt.Errorf("shard=%.40s: give k/n with k from 1 to n, such as 1/4", text)
	case n > gathers:
		return gather.Span{}, fmt.Errorf("shard=%s: there are only %d gathers; use that many shards at most", text, gathers)
	}
	edge := func(k int) int {
		high, low := bits.Mul64(uint64(k), uint64(gathers))
		quotient, _ := bits.Div64(high, low, uint64(n))
		return int(quotient)
	}
	return gather.Span{Start: edge(k - 1), End: edge(k)}, nil
}

// shardHeader describes a run of gathers. Axes beyond the third are merged into it.
func shardHeader(whole *rsf.Header, span gather.Span) *rsf.Header {
	header := whole.Clone()
	if span.Len() == whole.Count(3) {
		return header
	}
	third := whole.Axis(3)
	if whole.Count(4) > 1 {
		third = rsf.Axis{Step: 1, Label: "Gather"}
	}
	third.N, third.Origin = span.Len(), third.Origin+float64(span.Start)*third.Step
	header.SetAxes(whole.Axis(1), whole.Axis(2), third)
	return header
}
