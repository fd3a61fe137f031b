package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// eachLine streams the input, and visits its lines with their
// index along axes 3 to 5, and whether they belong to the chosen volume. Start sees the header first.
func (r *request) eachLine(start func(h *rsf.Header) error, visit func(line stream.Judged, at gather.Node, chosen bool) error) error {
	var lines gather.Grid
	return r.judge.Each(func(line stream.Judged) error {
		if h := line.Header; line.Index == 0 {
			for axis := 3; axis <= r.dims; axis++ {
				lines = append(lines, h.Axis(axis).N)
			}
			if volumes := h.Count(r.dims + 1); r.index >= volumes {
				return fmt.Errorf("there is no volume %d: the input is %s, so choose from 0 to %d", r.index, h.Shape(), volumes-1)
			}
			if err := start(h); err != nil {
				return err
			}
		}
		return visit(line, lines.Node(line.Index%lines.Traces()), line.Index/lines.Traces() == r.index)
	})
}

// plane collects a section or a slice as the volume passes.
type plane struct {
	picture.Subject
	known *gather.Gather // 1 where recorded
}

func newPlane(first stream.Judged, down, across int) plane {
	h := first.Header
	p := plane{Subject: subjectOf(h, down, across), known: gather.New(h.Axis(down).N, h.Axis(across).N)}
	p.Data, p.Across = p.known.Clone(), labelled(h, across)
	if down > 1 {
		p.Down = labelled(h, down)
	}
	if first.Truth != nil {
		p.Truth = p.known.Clone()
	}
	if first.Noise != nil {
		p.Noise = p.known.Clone()
	}
	return p
}

// labelled returns an axis, named by its number if the header has no name for it.
func labelled(h *rsf.Header, number int) picture.Axis {
	a := axis(h.Axis(number))
	a.Label = cmp.Or(a.Label, fmt.Sprint("Axis ", number))
	return a
}

// put copies sample it of trace ix of a line to the given place.
func (p plane) put(down, across int, line stream.Judged, it, ix int) {
	if p.Data.Trace(across)[down] = line.Data.At(it, ix); p.Truth != nil {
		p.Truth.Trace(across)[down] = line.Truth.At(it, ix)
	}
	if p.Noise != nil {
		p.Noise.Trace(across)[down] = line.Noise.At(it, ix)
	}
	if line.Mask != nil && line.Mask.Known(it, ix) {
		p.known.Trace(across)[down] = 1
	}
}

func (p plane) putTrace(across int, line stream.Judged, ix int) {
	for it := range line.Data.Samples {
		p.put(it, across, line, it, ix)
	}
}

// volume keeps only the planes that it draws, so a volume of any size fits.
func (r *request) volume() (picture.Figure, error) {
	var (
		planes  []plane // a section along each spatial axis, then the slice
		through []string
		frame   gather.Node // along axes 3 to 5
	)
	err := r.eachLine(func(h *rsf.Header) (err error) {
		through, err = r.chooseFrame(h)
		copy(frame[:], r.frame[2:r.dims])
		return err
	}, func(line stream.Judged, at gather.Node, chosen bool) error {
		if line.Index == 0 {
			for axis := 2; axis <= r.dims; axis++ {
				planes = append(planes, newPlane(line, 1, axis))
			}
			planes = append(planes, newPlane(line, 3, 2))
		}
		for k := 0; chosen && k < r.dims-2; k++ {
			moved := at
			if moved[k] = frame[k]; moved != frame {
				continue
			}
			planes[k+1].putTrace(at[k], line, r.frame[1])
			for ix := 0; k == 0 && ix < line.Data.Traces; ix++ {
				if planes[len(planes)-1].put(at[0], ix, line, r.frame[0], ix); at == frame {
					planes[0].putTrace(ix, line, ix)
				}
			}
		}
		return nil
	})
	if err != nil {
		return picture.Figure{}, err
	}
	subjects := make([]picture.Subject, len(planes))
	for k, p := range planes {
		if subjects[k] = p.Subject; r.judge.Mask.Given() {
			subjects[k].Mask = gather.MaskOf(p.known)
		}
	}
	figure, err := picture.Volume(subjects[:r.dims-1], subjects[r.dims-1], r.style)
	figure.Title = "Through " + strings.Join(through, ", ")
	return figure, err
}

// chooseFrame sets the point that all planes pass through, and returns its coordinates in words.
func (r *request) chooseFrame(h *rsf.Header) (words []string, err error) {
	if h.Count(3) == 1 {
		return nil, fmt.Errorf("dims=%d needs a volume, but the input is %s; leave it out", r.dims, h.Shape())
	}
	for i := range r.dims {
		a, name := h.Axis(i+1), fmt.Sprint("frame", i+1)
		if !r.cmd.Given(name) {
			r.frame[i] = min(a.N-1, a.N/2|1) // odd, since regular patterns keep the even lines
		}
		if i > 1 && float64(a.N)*float64(max(h.Axis(1).N, h.Axis(2).N)) > stream.MaxGatherSamples {
			return nil, fmt.Errorf("a plane of %s is past the limit of %d samples; window the file", h.Shape(), stream.MaxGatherSamples)
		}
		if r.frame[i] >= a.N {
			return nil, fmt.Errorf("%s=%d is past the end of the axis; choose from 0 to %d", name, r.frame[i], a.N-1)
		}
		words = append(words, strings.TrimSpace(fmt.Sprintf("%s = %.7g %s", labelled(h, i+1).Label, a.Origin+a.Step*float64(r.frame[i]), a.Unit)))
	}
	return words, nil
}
