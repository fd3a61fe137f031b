package main

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/picture"
)

// sideBySide draws the input, and the gathers of beside= and beside2= on its axes and its scale.
func (r *request) sideBySide() (picture.Figure, error) {
	g, err := r.judge.One(r.index)
	if err != nil {
		return picture.Figure{}, err
	}
	subject := subjectOf(g.Header, 1, 2)
	subject.Data = g.Data
	figure, err := picture.Gathers(subject, r.style)
	if err != nil {
		return figure, err
	}
	first := figure.Panels[0].(picture.Image)
	images := []picture.Image{first}
	for _, in := range r.beside {
		if !in.Given() {
			continue
		}
		file, err := r.cmd.Open(in)
		if err != nil {
			return figure, err
		}
		samples, traces := first.Data.Samples, first.Data.Traces
		if file.Header.Axis(1).N != samples || file.Header.Axis(2).N != traces || file.Header.Count(3) != 1 {
			return figure, fmt.Errorf("%s is %s, but must be one gather of %d x %d like the input's", file.Name(), file.Header.Shape(), samples, traces)
		}
		data, err := file.Floats(samples * traces)
		if err != nil {
			return figure, err
		}
		image := first
		image.Title, image.Data = in.Path, &gather.Gather{Samples: samples, Traces: traces, Data: data}
		images = append(images, image)
	}
	images[0].Title = "Input"
	if r.titles != nil && len(r.titles) != len(images) {
		return figure, fmt.Errorf("titles= has %d for %d panels; give one for each, the input's first", len(r.titles), len(images))
	}
	figure.Panels = nil
	for k, image := range images {
		if r.titles != nil {
			image.Title = r.titles[k]
		}
		figure.Panels = append(figure.Panels, image)
	}
	return figure, nil
}
