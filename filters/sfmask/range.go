package main

import (
	"math"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/rsf"
)

// valueRange has nil for a side with no limit.
type valueRange struct{ low, high *float64 }

// markRange writes 1 for each sample within the range, and 0 for any other.
func markRange(cmd *cli.Command, limits valueRange) error {
	in, err := cmd.Stdin()
	if err != nil {
		return err
	}
	if err := in.CheckReal(); err != nil {
		return err
	}
	header := in.Header.Clone()
	header.SetType(rsf.Int)
	out, err := cmd.Stdout(header)
	if err != nil {
		return err
	}
	low, high := asSample(limits.low, -math.MaxFloat64, in.Header.Type()), asSample(limits.high, math.MaxFloat64, in.Header.Type())
	const chunk = 1 << 15
	values, flags := make([]float64, chunk), make([]int32, chunk)
	for left := header.Count(1); left > 0; left -= chunk {
		n := min(left, chunk)
		if err := in.ReadDoubles(values[:n]); err != nil {
			return err
		}
		clear(flags)
		for i, v := range values[:n] {
			if in.Header.Type() == rsf.Float {
				v = float64(float32(v)) // ASCII text has more digits than the type
			}
			if v >= low && v <= high {
				flags[i] = 1
			}
		}
		if err := out.WriteInts(flags[:n]); err != nil {
			return err
		}
	}
	return nil
}

// asSample rounds a limit as Madagascar does, to the samples' own type, so that
// min=0.1 takes in a float sample of 0.1.
func asSample(limit *float64, none float64, kind rsf.Type) float64 {
	switch {
	case limit == nil:
		return none
	case kind == rsf.Float:
		return float64(float32(*limit))
	case kind == rsf.Double:
		return *limit
	}
	return math.Trunc(*limit)
}
