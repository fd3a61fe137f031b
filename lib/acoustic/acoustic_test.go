package acoustic

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

var smallSurvey = Survey{
	Sources:   Line{Count: 1, First: 203, Depth: 12},
	Receivers: Line{Count: 12, First: 31, Spacing: 57, Depth: 63},
	Samples:   200, Interval: 0.004, Frequency: 15,
}

// twoMedia has one velocity and a step in density, which reflects the same
// share of a wave at every angle: its exact field is a sum of image sources.
func twoMedia(seabed, density float64) Earth {
	return Earth{Right: 700, Depth: 300, At: func(_, z float64) Rock {
		if z >= seabed {
			return Rock{seaVelocity, density}
		}
		return Rock{seaVelocity, seaDensity}
	}}
}

type image struct{ depth, strength float64 }

// exact sums line sources in boundless water: p = (rho w / 4) H0(kr) Q, with H
// the Hankel function of the second kind, and i w rho vz = -dp/dz.
func exact(s Survey, images []image) (pressure, velocity *gather.Gather) {
	pressure, velocity = gather.New(s.Samples, s.Receivers.Count), gather.New(s.Samples, s.Receivers.Count)
	const spacing = 1.5 // rad/s
	peak := 2 * math.Pi * s.Frequency
	for ix := range s.Receivers.Count {
		offset := s.Receivers.First + float64(ix)*s.Receivers.Spacing - s.Sources.First
		for w := spacing; w < 4*peak; w += spacing {
			var p, v complex128
			for _, source := range images {
				below := s.Receivers.Depth - source.depth
				r := math.Hypot(offset, below)
				kr := w * r / seaVelocity
				p += complex(source.strength*seaDensity*w/4, 0) * complex(math.J0(kr), -math.Y0(kr))
				v += complex(0, -source.strength*w/seaVelocity/4*below/r) * complex(math.J1(kr), -math.Y1(kr))
			}
			for it := range s.Samples {
				wave := cmplx.Rect(rickerSpectrum(w, peak)*spacing/math.Pi, w*float64(it)*s.Interval)
				pressure.Trace(ix)[it] += float32(real(p * wave))
				velocity.Trace(ix)[it] += float32(real(v * wave))
			}
		}
	}
	return pressure, velocity
}

func requireMatch(t *testing.T, name string, got, want *gather.Gather, decibels float64) {
	t.Helper()
	difference := got.Clone()
	for i, v := range want.Data {
		difference.Data[i] -= v
	}
	snr := 10 * math.Log10(gather.Energy(want.Data)/gather.Energy(difference.Data))
	t.Logf("%s: %.1f dB", name, snr)
	if !(snr >= decibels) {
		t.Errorf("%s matches the exact field to %.1f dB, want %g", name, snr, decibels)
	}
}

func shoot(t *testing.T, earth Earth, options Options, threads int) Shot {
	t.Helper()
	modeller, err := New(earth, smallSurvey, options)
	if err != nil {
		t.Fatal(err)
	}
	shot, err := modeller.Shot(0, task.Env{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	return shot
}

func TestHalfSpaceMatchesTheExactField(t *testing.T) {
	shot := shoot(t, twoMedia(1000, seaDensity), Options{}, 1)
	pressure, velocity := exact(smallSurvey, []image{{12, 1}, {-12, -1}})
	requireMatch(t, "pressure", shot.Pressure, pressure, 45)
	requireMatch(t, "velocity", shot.Velocity, velocity, 45)
}

func TestUpgoingFieldIsTheImagesBelowTheSeabed(t *testing.T) {
	const seabed, reflection = 152.5, 1.0 / 3
	var below, above []image
	for bounce, strength := 1.0, reflection; bounce <= 5; bounce, strength = bounce+1, -strength*reflection {
		for _, source := range []image{{2*bounce*seabed - 12, strength}, {2*bounce*seabed + 12, -strength}} {
			below, above = append(below, source), append(above, image{-source.depth, -source.strength})
		}
	}
	shot := shoot(t, twoMedia(seabed, 2*seaDensity), Options{Spacing: 5, Upgoing: true, NoDirect: true}, 1)
	up, _ := exact(smallSurvey, below)
	requireMatch(t, "upgoing pressure", shot.Upgoing, up, 33)
	pressure, velocity := exact(smallSurvey, slices.Concat(below, above))
	requireMatch(t, "pressure without the direct wave", shot.Pressure, pressure, 33)
	requireMatch(t, "velocity without the direct wave", shot.Velocity, velocity, 33)
}

func TestThreadsDoNotChangeAShot(t *testing.T) {
	earth, options := Layered(), Options{Spacing: 6, Upgoing: true}
	one, three := shoot(t, earth, options, 1), shoot(t, earth, options, 3)
	if !slices.Equal(one.Pressure.Data, three.Pressure.Data) || !slices.Equal(one.Upgoing.Data, three.Upgoing.Data) {
		t.Error("three threads gave another shot than one")
	}
}

func TestBadGridsAreRefusedByName(t *testing.T) {
	if _, err := New(Layered(), smallSurvey, Options{Spacing: 15}); !errors.Is(err, ErrDispersive) {
		t.Errorf("coarse grid: %v", err)
	}
	if _, err := New(Layered(), smallSurvey, Options{Spacing: 10, Step: 0.0021}); !errors.Is(err, ErrUnstable) {
		t.Errorf("long step: %v", err)
	}
	for want, change := range map[string]func(*Survey){
		"inside the model": func(s *Survey) { s.Receivers.Count = 100 },
		"source depth":     func(s *Survey) { s.Sources.Depth = 0 },
		"alias":            func(s *Survey) { s.Interval = 0.02 },
		"too large":        func(s *Survey) { s.Frequency, s.Interval = 5000, 1e-5 },
	} {
		survey := smallSurvey
		change(&survey)
		if _, err := New(Layered(), survey, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}

func TestVelocitySectionLiesUnderItsWater(t *testing.T) {
	section := &gather.Gather{Samples: 2, Traces: 2, Data: []float32{1500, 2000, 1600, 2500}}
	earth, err := FromVelocity(section, Sampling{Left: 100, Across: 50, Down: 10, Water: 275})
	if err != nil {
		t.Fatal(err)
	}
	if left, right := earth.Seabed(100), earth.Seabed(150); left != 280 || right != 275 {
		t.Errorf("the seabed runs from %g to %g m, want 280 to 275", left, right)
	}
	if rock := earth.At(150, 285); rock.Velocity != 2500 || math.Abs(rock.Density-2192) > 1 {
		t.Errorf("the last cell is %v", rock)
	}
	section.Data[0] = 1.5
	if _, err := FromVelocity(section, Sampling{Across: 50, Down: 10}); err == nil {
		t.Error("a velocity in km/s was accepted")
	}
}

func BenchmarkLayeredShot(b *testing.B) {
	modeller, err := New(Layered(), Survey{
		Sources: Line{Count: 1, First: 1500, Depth: 10}, Receivers: Line{Count: 201, Spacing: 15, Depth: 50},
		Samples: 500, Interval: 0.004, Frequency: 15,
	}, Options{})
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := modeller.Shot(0, task.Env{Threads: 1}); err != nil {
			b.Fatal(err)
		}
	}
}
