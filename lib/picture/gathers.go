package picture

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/simd"
)

// Subject is a gather to draw, with what is known about it.
type Subject struct {
	Data         *gather.Gather
	Truth        *gather.Gather // optional
	Mask         *gather.Mask   // optional
	Noise        *gather.Gather // optional: what a denoiser removed from Data
	Down, Across Axis
	Label, Unit  string // of the values
}

// Style says how Gathers draws. Zero values mean the defaults.
type Style struct {
	// Palette defaults to BlueRed for slopes, Heat for spectra and for values
	// that are never negative, and otherwise Grey.
	Palette Palette
	// Percentile of the absolute values at which colours clip: default 99.
	Percentile float64
	// Clip is that absolute value itself, and overrides Percentile.
	Clip float64
	// FK draws f-k amplitude spectra in place of the gathers.
	FK bool
	// Range is how far below their peak spectra are shown, in dB: default 50.
	Range float64
	// MaxFrequency cuts spectra off, in cycles per unit of axis 1. The default is
	// a little above the data's band.
	MaxFrequency float64
}

// Gathers returns the figure of a subject, with all panels on one scale. A mask
// adds the input before the result; a truth adds itself and the difference. Noise adds
// the noisy input, itself, and its local similarity with the result.
func Gathers(s Subject, style Style) (Figure, error) {
	if err := s.check(); err != nil {
		return Figure{}, err
	}
	images, reference := s.images(), cmp.Or(s.Truth, s.Data)
	if style.FK {
		toSpectra(images, reference, style)
	} else {
		scale := s.scale(reference, style)
		for k := range images {
			images[k].Scale = scale
		}
	}
	if s.Noise != nil && !style.FK {
		images = append(images, s.similarity(similarityScale()))
	}
	var figure Figure
	for _, image := range images {
		figure.Panels = append(figure.Panels, image)
	}
	return figure, nil
}

func (s Subject) check() error {
	switch {
	case s.Truth != nil && !s.Truth.SameShape(s.Data):
		return errors.New("the truth has another shape than the gather")
	case s.Noise != nil && !s.Noise.SameShape(s.Data):
		return errors.New("the noise has another shape than the gather")
	case s.Mask != nil && (s.Mask.Samples != s.Data.Samples || s.Mask.Traces != s.Data.Traces):
		return errors.New("the mask has another shape than the gather")
	}
	return nil
}

func (s Subject) image(title string, g *gather.Gather) Image {
	return Image{Title: title, Data: g, Down: s.Down.named("Sample"), Across: s.Across.named("Trace")}
}

func similarityScale() *Scale { return &Scale{Palette: Heat, Max: 1, Label: "Local similarity"} }

func (s Subject) similarity(scale *Scale) Image {
	image := s.image("Signal in the noise", score.LocalSimilarity(withoutNaN(s.Data), s.Noise))
	image.Scale = scale
	return image
}

// images returns the panels that show amplitudes.
func (s Subject) images() []Image {
	if s.Noise == nil {
		return s.comparison()
	}
	noisy, images := s.Data.Clone(), s.comparison()
	simd.Add(noisy.Data, noisy.Data, s.Noise.Data)
	images[0].Title = cmp.Or(images[0].Title, "Result")
	if s.Mask != nil {
		images = images[1:]
	}
	return slices.Concat([]Image{s.image("Input", noisy)}, images, []Image{s.image("Removed", s.Noise)})
}

func (s Subject) comparison() []Image {
	if s.Mask == nil && s.Truth == nil {
		return []Image{s.image("", s.Data)}
	}
	var images []Image
	result := s.image("Result", s.Data)
	if s.Mask != nil {
		input := cmp.Or(s.Truth, s.Data).Clone()
		s.Mask.Apply(input)
		title := fmt.Sprintf("Input: %d of %d traces", len(s.Mask.RecordedTraces()), s.Mask.Traces)
		if s.Mask.PerSample() {
			title = fmt.Sprintf("Input: %.0f %% of the samples", 100*float64(s.Mask.Count())/float64(len(input.Data)))
		}
		images, result.Recorded = append(images, s.image(title, input)), s.Mask
	}
	if s.Truth == nil {
		return append(images, result)
	}
	if snr := score.SNRMissing(s.Data, s.Truth, s.Mask); finite(snr) {
		result.Title = fmt.Sprintf("Result: SNR %.1f dB where missing", snr)
	} else if snr := score.SNR(s.Data, s.Truth); finite(snr) {
		result.Title = fmt.Sprintf("Result: SNR %.1f dB", snr)
	}
	difference := s.Data.Clone()
	simd.Sub(difference.Data, s.Data.Data, s.Truth.Data)
	return append(images, result, s.image("Truth", s.Truth), s.image("Result − truth", difference))
}

func (s Subject) scale(reference *gather.Gather, style Style) *Scale {
	clip := style.Clip
	if clip == 0 {
		clip = Clip(reference.Data, cmp.Or(style.Percentile, 99))
	}
	scale := &Scale{Palette: Grey, Min: -clip, Max: clip, Label: caption(cmp.Or(s.Label, "Amplitude"), s.Unit)}
	// A difference takes both signs whatever the values do.
	signed := s.Truth != nil || reference.Peak() == 0 || slices.ContainsFunc(reference.Data, func(v float32) bool { return v < 0 })
	if strings.EqualFold(s.Label, "slope") {
		scale.Palette = BlueRed
	} else if !signed {
		scale.Palette, scale.Min = Heat, 0
	}
	scale.Palette = cmp.Or(style.Palette, scale.Palette)
	return scale
}
