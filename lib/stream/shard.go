package stream

import (
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/rsf"
)

// These keys tell whoever joins the shards of volumes which axis was cut, and how many axes a volume has.
const shardAxisKey, shardDimsKey = "shard_axis", "shard_dims"

// parseShard returns the part of shard "k/n": from floor((k-1) G/n) up to
// floor(k G/n), of G things. An empty text means all.
func parseShard(text string, count int, things string) (gather.Span, error) {
	if text == "" {
		return gather.Span{End: count}, nil
	}
	kText, nText, _ := strings.Cut(text, "/")
	k, errK := strconv.Atoi(kText)
	n, errN := strconv.Atoi(nText)
	switch {
	case errK != nil || errN != nil || k < 1 || k > n:
		return gather.Span{}, fmt.Errorf("shard=%.40s: give k/n with k from 1 to n, such as 1/4", text)
	case n > count:
		return gather.Span{}, fmt.Errorf("shard=%s: there are only %d %s; use that many shards at most", text, count, things)
	}
	edge := func(k int) int {
		high, low := bits.Mul64(uint64(k), uint64(count))
		quotient, _ := bits.Div64(high, low, uint64(n))
		return int(quotient)
	}
	return gather.Span{Start: edge(k - 1), End: edge(k)}, nil
}

// cutShard sets the shard's part of the output, and returns its header. Shards
// share out the gathers or volumes, or one axis of each volume.
func (s *source) cutShard(whole *rsf.Header) (header *rsf.Header, err error) {
	s.wanted, s.kept = gather.Span{End: s.volumes}, blocks.WholeBox(s.layout.Fine)
	axis, err := s.shardAxis(whole)
	if err != nil {
		return nil, err
	}
	if axis > len(s.axes) {
		s.wanted, err = parseShard(s.job.shard, s.volumes, s.noun()+"s")
		header = shardHeader(whole, axis, s.wanted)
	} else {
		header, err = s.cutVolumes(whole, axis)
	}
	switch {
	case s.job.shard != "" && !s.gatherWise():
		header.SetInt(shardAxisKey, axis)
		header.SetInt(shardDimsKey, len(s.axes))
	case header.Has(shardAxisKey):
		header.SetText(shardAxisKey, "")
	}
	return header, err
}

// shardAxis returns the axis to divide. That after a volume's own stands for all later ones.
func (s *source) shardAxis(whole *rsf.Header) (int, error) {
	switch axis, dims := s.job.shardAxis, len(s.axes); {
	case axis == 0 && s.volumes == 1 && !s.gatherWise():
		return dims, nil
	case axis == 0:
		return dims + 1, nil
	case axis <= dims && s.gatherWise():
		return 0, errors.New("shardaxis=2 would cut up gathers, which are worked on whole; leave it out, or give dims=")
	case axis > dims && (axis > dims+1 || s.volumes == 1 || whole.Axis(axis).N < s.volumes):
		return 0, fmt.Errorf("shardaxis=%d is no axis within a %s of the output, which is %s; choose another, or leave it out", axis, s.noun(), whole.Shape())
	default:
		return axis, nil
	}
}

// cutVolumes keeps the shard's part of an axis. With shardaxis= the parts end between blocks, if there are enough of those.
func (s *source) cutVolumes(whole *rsf.Header, axis int) (*rsf.Header, error) {
	cut, header, edges := whole.Axis(axis), whole.Clone(), s.layout.Edges(axis-2)
	span, err := parseShard(s.job.shard, cut.N, fmt.Sprintf("traces along axis %d", axis))
	if rows, tooFew := parseShard(s.job.shard, len(edges)-1, ""); s.job.shardAxis > 0 && tooFew == nil {
		span = gather.Span{Start: edges[rows.Start], End: edges[rows.End]}
	}
	if s.kept[axis-2] = span; span.Len() < cut.N {
		cut.N, cut.Origin = span.Len(), cut.Origin+float64(span.Start)*cut.Step
		header.SetAxis(axis, cut)
	}
	return header, err
}

// shardHeader describes a run along an axis, into which all later axes are merged.
func shardHeader(whole *rsf.Header, axis int, span gather.Span) *rsf.Header {
	header := whole.Clone()
	if span.Len() == whole.Count(axis) {
		return header
	}
	cut := whole.Axis(axis)
	if whole.Count(axis+1) > 1 {
		cut = rsf.Axis{Step: 1, Label: "Gather"}
	}
	cut.N, cut.Origin = span.Len(), cut.Origin+float64(span.Start)*cut.Step
	header.SetAxes(append(whole.Axes()[:axis-1], cut)...)
	return header
}
