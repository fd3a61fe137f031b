package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

// Judge reads a result beside its truth and the mask of what was recorded. Unlike
// a Job, it leaves the missing samples as they are: they are what is judged.
type Judge struct {
	// Ref and Mask are the parameters ref= and mask=.
	Ref, Mask *cli.Input

	job          *Job
	truth, noise *SideInput
}

// Judged is one gather of a result. Truth, Mask and Noise are nil unless they were given.
type Judged struct {
	Index       int
	Header      *rsf.Header
	Data, Truth *gather.Gather
	Mask        *gather.Mask
	Noise       *gather.Gather
}

// NewJudge declares ref= and mask=.
func NewJudge(cmd *cli.Command) *Judge {
	job := Whole(cmd)
	truth := job.Input("ref", "the true data, in the input's shape", Wavefield)
	job.WithMask().mask.Auto("nothing counts as missing")
	return &Judge{Ref: truth.Input, Mask: job.mask, job: job, truth: truth}
}

// WithNoise declares noise=, and returns it.
func (j *Judge) WithNoise() *cli.Input {
	j.noise = j.job.Input("noise", "what a denoiser removed, as noiseout= writes it", Wavefield)
	return j.noise.Input
}

// Each calls visit for every gather in turn. It refuses NaN and Inf.
func (j *Judge) Each(visit func(Judged) error) error {
	s, err := j.job.open()
	if err != nil {
		return err
	}
	for index := range s.volumes {
		result, err := j.next(s, index)
		if err != nil {
			return err
		}
		if at := tracefile.FirstNonFinite(result.Data.Data); at >= 0 {
			return fmt.Errorf("%ssample %d of trace %d is %s; fill it or zero it first",
				s.place(&Item{Index: index}), at%s.samples, at/s.samples, tracefile.Spell(result.Data.Data[at]))
		}
		if err := visit(result); err != nil {
			return err
		}
	}
	return nil
}

// One returns the gather with the given index, which may hold NaN and Inf.
func (j *Judge) One(index int) (Judged, error) {
	s, err := j.job.open()
	if err != nil {
		return Judged{}, err
	}
	if index < 0 || index >= s.volumes {
		return Judged{}, fmt.Errorf("there is no gather %d: the input is %s, so choose from 0 to %d", index, s.header.Shape(), s.volumes-1)
	}
	result, err := j.next(s, index)
	if err != nil {
		return Judged{}, err
	}
	return result, s.data.Drain()
}

func (j *Judge) next(s *source, index int) (Judged, error) {
	item := s.newItem(plan{volume: index, block: s.blocks[0]}, 0)
	var err error
	if item.Data, err = s.data.ReadBox(index*s.traces, s.layout.Coarse, item.block.Extent, item.samples); err != nil {
		return Judged{}, err
	}
	if item.Mask, err = s.readMask(index, item.block.Extent); err != nil {
		return Judged{}, err
	}
	for _, input := range j.job.inputs {
		if err := input.read(s, item); err != nil {
			return Judged{}, err
		}
	}
	return Judged{Index: index, Header: s.header, Data: item.Data, Truth: j.truth.Of(item), Mask: item.Mask, Noise: j.noise.Of(item)}, nil
}
