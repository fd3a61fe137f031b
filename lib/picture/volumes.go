package picture

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Volume returns the figure of sections through a volume and of a time slice,
// all on one scale. Each has a row with the panels of Gathers; if that is a single
// panel, they stand side by side. The slice is drawn as a map, with Down running
// up. Spectra are of the sections alone.
func Volume(sections []Subject, slice Subject, style Style) (Figure, error) {
	if len(sections) == 0 {
		return Figure{}, errors.New("a volume needs a section")
	}
	var subjects []Subject
	pooled := &gather.Gather{Traces: 1}
	for _, s := range append(slices.Clone(sections), slice) {
		if err := s.check(); err != nil {
			return Figure{}, err
		}
		subjects = append(subjects, s)
		pooled.Data = append(pooled.Data, cmp.Or(s.Truth, s.Data).Data...)
	}
	figure, scale := Figure{square: true}, sections[0].scale(pooled, style)
	similarity := similarityScale()
	for k, s := range subjects {
		images := s.images()
		if s.Noise != nil && !style.FK {
			images = append(images, s.similarity(similarity))
		}
		switch isSlice := k == len(sections); {
		case isSlice && style.FK:
			continue
		case style.FK:
			toSpectra(images, cmp.Or(s.Truth, s.Data), style)
		case isSlice:
			for i, image := range images {
				images[i] = image.asMap()
			}
		}
		for _, image := range images {
			image.Scale = cmp.Or(image.Scale, scale)
			figure.Panels = append(figure.Panels, image)
		}
		if len(images) > 1 {
			figure.Columns = len(images)
		}
	}
	return figure, nil
}

// asMap returns the image with axis 1 running up, and a flat colour in each cell.
func (m Image) asMap() Image {
	flipped := m.Data.Clone()
	for ix := range flipped.Traces {
		slices.Reverse(flipped.Trace(ix))
	}
	m.Down.Origin, m.Down.Step = m.Down.at(float64(flipped.Samples-1)), -m.Down.step()
	m.Data, m.Recorded, m.cells = flipped, nil, true
	return m
}
