package picture

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
)

// toSpectra replaces each image by its f-k amplitude, in dB below the peak of
// the reference's. An event whose time grows along axis 2 has positive wavenumbers.
func toSpectra(images []Image, reference *gather.Gather, style Style) {
	plan := signal.NewFK(signal.FastLength(max(256, reference.Samples)), signal.FastLength(max(256, reference.Traces)))
	down, across := images[0].Down, images[0].Across
	highest := style.MaxFrequency * math.Abs(down.step())
	if highest == 0 {
		const bandShare, headroom = 0.995, 1.3
		highest = headroom * signal.Welch(withoutNaN(reference), nil).Quantile(bandShare)
	}
	bins := min(plan.Bins(), 2+int(min(0.5, highest)*float64(plan.Samples())))
	unit := cmp.Or(withoutNaN(reference).Peak(), 1)
	peak := cmp.Or(amplitudes(plan, reference, bins, unit).Peak(), 1)
	scale := &Scale{Palette: cmp.Or(style.Palette, Heat), Min: -cmp.Or(style.Range, 50), Label: "Amplitude (dB)"}
	frequency := Axis{Label: "Frequency", Unit: inverse(down), Step: 1 / (float64(plan.Samples()) * math.Abs(down.step()))}
	wavenumber := Axis{Label: "Wavenumber", Unit: inverse(across), Origin: -0.5 / across.step(), Step: 1 / (float64(plan.Traces()) * across.step())}
	if across.Unit == "m" {
		wavenumber.Unit, wavenumber.Origin, wavenumber.Step = "1/km", 1000*wavenumber.Origin, 1000*wavenumber.Step
	}
	for k, image := range images {
		spectrum := amplitudes(plan, image.Data, bins, unit)
		for i, v := range spectrum.Data {
			spectrum.Data[i] = float32(max(scale.Min, 20*math.Log10(float64(v)/peak)))
		}
		images[k] = Image{Title: image.Title, Data: spectrum, Down: frequency, Across: wavenumber, Scale: scale}
	}
}

// amplitudes returns the first bins of the spectrum of g / unit, for wavenumbers
// from minus to plus Nyquist.
func amplitudes(plan *signal.FK, g *gather.Gather, bins int, unit float64) *gather.Gather {
	const taperShare = 0.2 // keeps the gather's edges from streaking the spectrum
	tapered := withoutNaN(g)
	down, across := signal.Tukey(g.Samples, taperShare/2), signal.Tukey(g.Traces, taperShare)
	for i := range tapered.Data {
		tapered.Data[i] *= down[i%g.Samples] * across[i/g.Samples]
	}
	spectrum, n := plan.Forward(nil, tapered), plan.Traces()
	out := gather.New(bins, n+1)
	for ix := range out.Traces {
		row := spectrum[(n+n/2-ix)%n*plan.Bins():]
		for f := range bins {
			out.Trace(ix)[f] = float32(cmplx.Abs(row[f]) / unit)
		}
	}
	return out
}

func withoutNaN(g *gather.Gather) *gather.Gather {
	out := g.Clone()
	for i, v := range out.Data {
		if !finite(float64(v)) {
			out.Data[i] = 0
		}
	}
	return out
}

// inverse returns the unit of the frequency along an axis.
func inverse(a Axis) string {
	if named, ok := map[string]string{"s": "Hz", "ms": "kHz", "us": "MHz", "ns": "GHz"}[a.Unit]; ok {
		return named
	}
	switch {
	case a.Unit != "":
		return "1/" + a.Unit
	case a.step() == 1:
		return "cycles/sample"
	}
	return ""
}
