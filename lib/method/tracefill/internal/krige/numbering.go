package krige

import (
	"math/bits"
	"slices"
)

// A numbering gives each distinct lag the next number. Off the grid a panel has thousands, and a map took a tenth of the kriging's time.
type numbering struct {
	slots []int32 // one more than a number; zero is free
	lags  []lag
}

// reset forgets all lags, and makes room for so many.
func (n *numbering) reset(most int) {
	size := 2 << bits.Len(uint(most))
	n.slots, n.lags = slices.Grow(n.slots[:0], size)[:size], n.lags[:0]
	clear(n.slots)
}

func (n *numbering) number(one lag) int {
	const mixing = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
	var hash uint64
	for _, v := range one {
		hash = (hash + uint64(v)) * mixing
	}
	for at := int(hash >> 33); ; at++ {
		slot := &n.slots[at&(len(n.slots)-1)]
		if *slot == 0 {
			n.lags = append(n.lags, one)
			*slot = int32(len(n.lags))
		}
		if n.lags[*slot-1] == one {
			return int(*slot - 1)
		}
	}
}
