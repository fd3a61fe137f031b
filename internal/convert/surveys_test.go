package convert

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// drawn is a random survey: all its traces, recorded or not, in the file's order.
type drawn struct {
	*rand.Rand
	traces []drawnTrace
	// The survey's own axes lie turned on the map. store writes a coordinate.
	corner, turn complex128
	scalar       int
	store        func(h *segy.Header, key segy.Key, value float64)
	// tolerance is how far a new trace's position may lie from the true one.
	tolerance float64
	// scatter is how far sources and receivers lie off their planned places, each always by the same unless they drift.
	scatter, drift float64
	// inOrder means that only the file's order places the traces.
	inOrder bool
	// spare are bytes that no key uses yet, and numbers the keys that a stray header may have wrong.
	spare   []int
	numbers []segy.Key
	// keepsPlace means that a missing trace is in the file, with this value in all samples.
	keepsPlace *float32
}

type drawnTrace struct {
	header segy.Header
	// The samples are linear in the two indices of a trace, and name its data set.
	set, i, j      int
	inner, missing bool // only an inner trace is certain to be missed
}

func (t drawnTrace) samples() []float32 {
	return []float32{1, float32(t.set * t.set), float32(t.i), float32(t.j), 0, 0, 0, 0}
}

func pick[T any](d *drawn, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d *drawn) between(low, high int) int { return low + d.IntN(high-low+1) }

// key returns the usual key for a number, or else any other four bytes.
func (d *drawn) key(usual string) segy.Key {
	if usual != "" && d.IntN(2) == 0 {
		return segy.MustKey(usual)
	}
	key, _ := segy.ParseKey(strconv.Itoa(d.spare[0]))
	d.spare = d.spare[1:]
	return key
}

func (d *drawn) add(set, i, j int, inner bool) *segy.Header {
	d.traces = append(d.traces, drawnTrace{set: set, i: i, j: j, inner: inner})
	h := &d.traces[len(d.traces)-1].header
	h[segy.TraceID], h[survey.CoordinateScalarKey] = segy.Live, int32(d.scalar)
	return h
}

func (d *drawn) put(h *segy.Header, p survey.Point, at complex128) {
	at = d.corner + d.turn*at
	d.store(h, survey.CoordinateKeys[p][0], real(at))
	d.store(h, survey.CoordinateKeys[p][1], imag(at))
}

func (d *drawn) shoot(h *segy.Header, shot, channel int, source, receiver complex128) {
	off := func(at complex128) complex128 {
		return cmplx.Rect(d.scatter*math.Sin(real(at)*977+imag(at)*131), real(at)*313+imag(at)*719)
	}
	drift := complex(d.drift*float64(shot), 0)
	source, receiver = source+off(source), receiver+off(receiver+drift)
	d.put(h, survey.SourcePoint, source)
	d.put(h, survey.ReceiverPoint, receiver)
	h[segy.Record], h[segy.Channel], h[segy.Offset] = int32(shot), int32(channel), int32(math.Round(cmplx.Abs(receiver-source)))
	d.numbers = []segy.Key{segy.Record, segy.Channel}
}

func at(x int, dx float64, y int, dy float64) complex128 {
	return complex(float64(x)*dx, float64(y)*dy)
}

func isInner(i, n int) bool { return i > 0 && i < n-1 }

// inAnyOrder sorts the traces by data set, half of the time.
func (d *drawn) inAnyOrder() {
	if d.IntN(2) == 0 {
		slices.SortStableFunc(d.traces, func(a, b drawnTrace) int { return a.set - b.set })
	}
}

func (d *drawn) components(key segy.Key, codes []int) {
	shots, n, step, runsOn := pick(d, 1, 1, 3, 5), d.between(12, 40), pick(d, 5, 12.5, 25), d.IntN(2) == 0
	for shot := range shots {
		for i := range n {
			for c, code := range codes {
				h, channel := d.add(c, i, shot, isInner(i, n)), i+1
				h[key] = int32(code)
				if runsOn {
					channel = i*len(codes) + c + 1
				}
				d.shoot(h, shot+7, channel, at(2*shot, step, 0, 0), at(2*shot+i+4, step, 0, 0))
			}
		}
	}
	d.inAnyOrder()
}

// cube adds a volume, with a trace for each code at each place.
func (d *drawn) cube(keys [2]segy.Key, first [2]int, corner complex128, setKey segy.Key, codes []int, set int) {
	nx, ny, steps := d.between(6, 14), d.between(6, 12), [2]int{pick(d, 1, 1, 2), pick(d, 1, 2, 4)}
	for j := range ny {
		for i := range nx {
			for c, code := range codes {
				h := d.add(set+c, i, j, true)
				h[setKey] += int32(code)
				h[keys[0]], h[keys[1]] = int32(first[0]+steps[0]*j), int32(first[1]+steps[1]*i)
				d.put(h, survey.BinPoint, corner+at(i, 25, j, 30))
			}
		}
	}
	d.numbers = keys[:]
}

// profile adds a line of single traces along a path, which a key counts.
func (d *drawn) profile(counter segy.Key, points []survey.Point, path func(i int) complex128) {
	n, first := d.between(24, 70), d.between(1, 5000)
	for i := range n {
		h := d.add(0, i, 0, isInner(i, n))
		h[counter] = int32(first + i)
		for _, p := range points {
			d.put(h, p, path(i))
		}
	}
	d.numbers = []segy.Key{counter}
}

// shots adds shots with lines of receivers. Each line is a data set.
func (d *drawn) shots(shots, lines, n int, place func(shot, line, i int) (source, receiver complex128)) {
	perLine := pick(d, n, n, 100)
	for shot := range shots {
		for line := range lines {
			for i := range n {
				source, receiver := place(shot, line, i)
				d.shoot(d.add(line, i, shot, isInner(i, n)), 100+shot, 1+line*perLine+i, source, receiver)
			}
		}
	}
}

var ends = []survey.Point{survey.SourcePoint, survey.ReceiverPoint}

var surveyKinds = map[string]func(d *drawn){
	"components in trid": func(d *drawn) {
		d.components(segy.TraceID, pick(d, []int{12, 13, 14}, []int{11, 12}, []int{11, 12, 13, 14}))
	},
	"components in bytes": func(d *drawn) {
		d.components(d.key(pick(d, "iline", "xline", "cdpt", "ep", "duse", "gain", "tracr", "gwdep")), pick(d, []int{1, 2, 3}, []int{0, 1}, []int{88, 89, 90}))
	},
	"azimuth sectors": func(d *drawn) {
		d.cube([2]segy.Key{d.key("iline"), d.key("xline")}, [2]int{300, 700}, 0, d.key(pick(d, "offset", "fldr", "cdpt", "unass2", "tracr", "swdep", "styp")), pick(d, []int{30, 90, 150}, []int{0, 45, 90, 135}, []int{1, 2}), 0)
		d.inAnyOrder()
	},
	"bent line": func(d *drawn) {
		bend, inline, crossline, way := d.between(8, 16), d.key("iline"), d.key("xline"), pick(d, 1i, -1i, 1+1i)
		node := func(i int) complex128 {
			return complex(float64(min(i, bend)), 0) + way*complex(float64(max(0, i-bend)), 0)
		}
		d.profile(d.key("cdp"), []survey.Point{survey.BinPoint}, func(i int) complex128 { return 25 * node(i) })
		for i := range d.traces {
			h := &d.traces[i].header
			h[inline], h[crossline] = 300+int32(real(node(i))), 700+int32(imag(node(i)))
		}
	},
	"null traces": func(d *drawn) {
		d.cube([2]segy.Key{d.key("iline"), d.key("xline")}, [2]int{1, 1}, 0, 0, []int{0}, 0)
		d.keepsPlace = new(pick[float32](d, -999.25, 1e30, 9999, 0))
	},
	"borehole": func(d *drawn) {
		shots, n, step, slant, counted := pick(d, 1, 1, 4), d.between(12, 40), pick(d, 5, 15, 20), pick(d, 0, 0, 0.3), d.IntN(2)
		for shot := range shots {
			for i := range n {
				h := d.add(0, i, shot, isInner(i, n))
				d.shoot(h, shot+1, counted*(i+1), at(-shot-1, 100, 0, 0), at(i*step, slant, 0, 0))
				h[segy.MustKey("gelev")] = int32(-100 - step*i)
			}
		}
		d.numbers = []segy.Key{segy.MustKey("gelev")}
	},
	"held position": func(d *drawn) {
		hold := d.between(2, 10)
		d.profile(segy.LineSequence, ends, func(i int) complex128 { return at(i/hold, 2.5, i/hold, 1) })
		d.keepsPlace, d.numbers, d.inOrder = new(float32), nil, true
	},
	"pings": func(d *drawn) {
		radius, pace := pick(d, 40.0, 60, 200), pick(d, 3.0, 5, 9)
		d.profile(d.key(pick(d, "fldr", "ep", "cdp", "tracf")), ends, func(i int) complex128 {
			return cmplx.Rect(radius, (2.2*float64(i)+0.6*pace*math.Sin(float64(i)/pace))/radius)
		})
		d.tolerance = 1.2
	},
	"rounded offsets": func(d *drawn) {
		n, step, first, counted := d.between(16, 60), pick(d, 2.5, 3.125, 6.25, 12.5, 4.5), pick(d, 5, 12.5, -40), d.IntN(2)
		if counted == 1 && d.IntN(3) == 0 {
			step = pick(d, 0.5, 1.25, 1.5)
		}
		for i := range n {
			h := d.add(0, i, 0, isInner(i, n))
			h[segy.Record], h[segy.Channel], h[segy.Offset] = 1, int32(counted*(i+1)), int32(math.Floor(first+step*float64(i)+0.5))
		}
		d.numbers = []segy.Key{segy.Offset}
	},
	"float coordinates": func(d *drawn) {
		d.store = func(h *segy.Header, key segy.Key, value float64) { h[key] = int32(math.Float32bits(float32(value))) }
		d.corner, d.scalar, d.tolerance = pick(d, 130700+50000i, 524000+4194000i), pick(d, 0, 1), 1
		d.shots(pick(d, 1, 4), 1, d.between(16, 40), func(shot, _, i int) (_, _ complex128) { return at(shot, 50, 0, 0), at(2*shot+i+4, 25, 0, 0) })
	},
	"degrees, minutes and seconds": func(d *drawn) {
		d.corner, d.turn, d.scalar = pick(d, 5+56i, -71-33i)-0.004-0.002i, d.turn/3600, -100
		d.store = func(h *segy.Header, key segy.Key, degrees float64) {
			hundredths := int32(math.Round(math.Abs(degrees) * 360000))
			h[key] = int32(math.Copysign(float64(hundredths/360000*1000000+hundredths%360000/6000*10000+hundredths%6000), degrees))
			h[segy.MustKey("counit")] = 4
		}
		d.profile(d.key("cdp"), ends, func(i int) complex128 { return at(i, 1, 0, 0) })
		d.tolerance = 0.7
	},
	"rolling on": func(d *drawn) {
		first, apart, step := d.between(-4, -1), pick(d, 5, 4.5, 3), pick(d, 10.0, 25)
		d.shots(d.between(3, 8), 1, d.between(24, 48), func(shot, _, i int) (_, _ complex128) {
			return complex(step*(float64(first)+float64(min(shot, 1)*5)+apart*float64(shot)), 0), at(i, step, 0, 0)
		})
	},
	"patches": func(d *drawn) {
		keys, numbered := [2]segy.Key{d.key("iline"), d.key("xline")}, d.IntN(3)
		for patch := range d.between(2, 3) {
			d.cube(keys, [2]int{300 + 2001*patch*min(numbered, 1), 700 + 1003*patch*(numbered/2)}, at(patch, pick(d, 5e4, 9e3), patch, pick(d, 0, 5e4)), 0, []int{0}, patch)
		}
	},
	"crooked line": func(d *drawn) {
		swing, length, rolls := pick(d, 30.0, 60, 120), pick(d, 9.0, 14, 20), d.IntN(3)
		road := func(i int) complex128 { return complex(25*float64(i), swing*math.Sin(float64(i)/length)) }
		d.shots(d.between(4, 10), 1, d.between(20, 40), func(shot, _, i int) (_, _ complex128) { return road(2 * shot), road(rolls*shot + i + 4) })
		d.tolerance = 2.5
	},
	"nodes": func(d *drawn) {
		nodes, nx, ny, perLine, winds := pick(d, 1, 1, 3), d.between(8, 18), d.between(5, 9), pick(d, 100, 1000, 0), d.IntN(2)
		for j := range ny {
			for k := range nx {
				for node := range nodes {
					i := k + j%2*winds*(nx-1-2*k)
					d.shoot(d.add(node, i, j, true), 100+cmp.Or(perLine, nx)*j+k, node+1, 100-150i+at(i, 25, j, 50), at(node, 130, 0, 0))
				}
			}
		}
		d.inAnyOrder()
	},
	"alternating guns": func(d *drawn) {
		d.drift = 0.37
		cables, n, guns, pop := d.between(2, 4), d.between(12, 24), d.between(2, 3), pick(d, 18.75, 25)
		d.shots(d.between(6, 12), cables, n, func(shot, cable, i int) (_, _ complex128) {
			return at(shot, pop, shot%guns, 50), at(shot, pop, cable, 100) - 50i - at(i+4, 25, 0, 0)
		})
		lost := d.between(1, n-2)
		for i := range d.traces {
			t := &d.traces[i]
			t.missing = t.i == 1+(lost*(1+t.set))%(n-2)
		}
	},
	"absent shots": func(d *drawn) {
		shots, fixed := d.between(8, 14), d.IntN(2)
		d.shots(shots, pick(d, 1, 2), d.between(12, 24), func(shot, line, i int) (_, _ complex128) {
			return at(shot, 50, 0, 0), at(2*shot*(1-fixed)+i+3, 25, line, 100)
		})
		lost := d.between(2, shots-3)
		for i := range d.traces {
			d.traces[i].missing = d.traces[i].j == lost
		}
	},
}

// drawSurvey returns a survey with gaps, and the file that has its other traces, a stray header or two among them.
func drawSurvey(kind string, seed uint64) (d *drawn, file []byte, recorded [][]byte) {
	d = &drawn{Rand: rand.New(rand.NewPCG(seed, uint64(len(kind)))), corner: 512000 + 6140000i, tolerance: 0.3, spare: []int{197, 205, 219, 225, 233}}
	d.Shuffle(len(d.spare), func(i, j int) { d.spare[i], d.spare[j] = d.spare[j], d.spare[i] })
	d.turn, d.scalar, d.store = cmplx.Rect(1, pick(d, 0, 0, 7*d.Float64())), pick(d, -100, -10), (*segy.Header).SetValue
	if slices.Contains([]string{"nodes", "alternating guns", "absent shots", "crooked line"}, kind) {
		d.scatter = pick(d, 0, 1.5)
	}
	surveyKinds[kind](d)
	d.tolerance += 4 * d.scatter
	isClear := func(k, reach int) bool {
		return !slices.ContainsFunc(d.traces, func(t drawnTrace) bool {
			return (t.missing || !t.inner) && t.j == d.traces[k].j && max(t.i-d.traces[k].i, d.traces[k].i-t.i) < reach
		})
	}
	for lost, wanted := 0, pick(d, 2, 3, 4, len(d.traces)/12); lost < wanted; {
		k, everySet, wide := d.IntN(len(d.traces)), d.IntN(2) == 0, d.IntN(3)/2
		if at := d.traces[k]; isClear(k, 3) || d.IntN(50) == 0 && at.inner {
			for i, t := range d.traces {
				d.traces[i].missing = t.missing || t.inner && t.j == at.j && (t.i == at.i || t.i == at.i+wide) && (t.set == at.set || everySet)
			}
			lost++
		}
	}
	layout := segy.NewLayout("", d.IntN(4) == 0)
	_ = layout.SetSampling(8, 4000)
	strays := map[int]bool{}
	for range 2 {
		if k := d.IntN(len(d.traces)); isClear(k, 3) {
			strays[k], d.traces[k].inner = true, false
		}
	}
	if !d.inOrder && d.IntN(6) == 0 {
		clear(strays)
		d.Shuffle(len(d.traces), func(i, j int) { d.traces[i], d.traces[j] = d.traces[j], d.traces[i] })
	}
	flagged := d.keepsPlace == nil && d.IntN(6) == 0 && !strings.Contains(kind, "trid")
	if flagged {
		d.keepsPlace = new(float32)
	}
	file = layout.Preamble
	for k, t := range d.traces {
		samples, h := t.samples(), t.header
		if t.missing && d.keepsPlace == nil {
			continue
		} else if t.missing {
			samples = slices.Repeat([]float32{*d.keepsPlace}, len(samples))
		}
		if t.missing && flagged {
			h[segy.TraceID] = segy.Dead
		}
		if strays[k] {
			d.spoil(&h)
		}
		h[segy.LineSequence] = int32(1 + (len(file)-len(layout.Preamble))/layout.TraceBytes(8))
		raw := make([]byte, layout.TraceBytes(8))
		layout.Stamp(&h)
		h.Encode(raw, layout.Codec.Little)
		_, _ = layout.Codec.Encode(raw[segy.TraceHeaderBytes:], samples)
		file = append(file, raw...)
		if !t.missing {
			recorded = append(recorded, raw)
		}
	}
	return d, file, recorded
}

func (d *drawn) spoil(h *segy.Header) {
	coordinates := slices.Concat(survey.CoordinateKeys[:]...)
	switch how := d.IntN(4); {
	case how == 0:
		for _, key := range coordinates {
			h[key] = 0
		}
	case how == 1 && survey.HasCoordinates(h):
		h[pick(d, slices.DeleteFunc(coordinates, func(key segy.Key) bool { return h[key] == 0 })...)] /= 10
	case how == 2 && d.numbers != nil:
		h[pick(d, d.numbers...)] = pick[int32](d, 0, 9999, 77777, 1<<30)
	}
}

// fillLinearly stands in for a filter. It is exact if each gather holds true neighbours, in their true spacing.
func (f *folder) fillLinearly(t *testing.T, volume bool) {
	header, values := testkit.Read(t, f.file("data"))
	traces, n2, n3 := slices.Collect(slices.Chunk(values, header.Axis(1).N)), header.Axis(2).N, header.Axis(3).N
	along := func(first, stride, n int) {
		var known []int
		for i := range n {
			if !survey.IsZero(traces[first+i*stride]) {
				known = append(known, i)
			}
		}
		for i := 0; i < n && len(known) > 1; i++ {
			if right, isKnown := slices.BinarySearch(known, i); !isKnown {
				right = max(1, min(right, len(known)-1))
				a, b := traces[first+known[right-1]*stride], traces[first+known[right]*stride]
				for k := range a {
					traces[first+i*stride][k] = a[k] + (b[k]-a[k])*float32(i-known[right-1])/float32(known[right]-known[right-1])
				}
			}
		}
	}
	for first := 0; first < len(traces); first += n2 {
		along(first, 1, n2)
	}
	for i := 0; volume && i < len(traces)/n3; i++ {
		along(i/n2*n2*n3+i%n2, n2, n3)
	}
	header.SetText(filledKey, "y")
	testkit.Write(t, f.file("data"), header, values)
}

// runProposal runs the last line of the inspection.
func (f *folder) runProposal(t *testing.T, file []byte) (report string, out []byte) {
	report, err := Inspect(inputOf(file), ImportOptions{}, task.Env{})
	must(t, err)
	pipe := report[strings.LastIndex(report, "\nPipe"):]
	var grid binning.GridOptions
	for word := range strings.FieldsSeq(pipe) {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "layout":
			grid.Layout = true
		case "gather":
			grid.Gather = strings.Split(value, ",")
		case "key":
			grid.Keys = strings.Split(value, ",")
		case "d3":
			grid.Axes[1].Step, _ = strconv.ParseFloat(value, 64)
		case "jump", "coord":
			t.Fatalf("the pipe does more than fill the gaps:\n%s", report)
		}
	}
	must(t, f.importFile(file, grid))
	f.fillLinearly(t, strings.Contains(pipe, "dims="))
	out, err = f.export(ExportOptions{})
	must(t, err)
	return report, out
}

// differs names a key in which a new trace's header is not the true one.
func (d *drawn) differs(got, want *segy.Header, frame *survey.Frame) string {
	for key := range segy.Key(segy.NumKeys) {
		a, allowed := survey.StandardAttribute(key).In(frame), 0.0
		if a.IsCoordinate() {
			allowed = d.tolerance / imag(frame.Scale)
		} else if key == segy.Offset {
			allowed = math.Ceil(d.tolerance)
		}
		isBookkeeping := a.IsAny(survey.SequenceKeys) || key == segy.SampleCount || key == segy.Interval || got[key] == tfile.FilledMark
		if !isBookkeeping && math.Abs(a.Value(got)-a.Value(want)) > allowed {
			return fmt.Sprintf("%s=%.12g, not %.12g", key, a.Value(got), a.Value(want))
		}
	}
	return ""
}

var surveySeeds = flag.Uint64("surveys", 8, "how many surveys of each kind to draw")

func TestTheProposedPipeKeepsEveryTraceAndFillsEachGap(t *testing.T) {
	for kind := range surveyKinds {
		for seed := range *surveySeeds {
			t.Run(fmt.Sprint(kind, "/", seed), func(t *testing.T) {
				d, file, recorded := drawSurvey(kind, seed)
				report, out := (&folder{path: t.TempDir()}).runProposal(t, file)
				reader, err := segy.Open(bytes.NewReader(out), int64(len(out)), segy.Overrides{})
				must(t, err)
				if int(reader.Traces) != len(d.traces) || !strings.Contains(report, fmt.Sprintf(": %d traces,", len(d.traces))) {
					t.Fatalf("count: %d traces, not %d:\n%s", reader.Traces, len(d.traces), report)
				}
				gaps := slices.DeleteFunc(slices.Clone(d.traces), func(t drawnTrace) bool { return !t.missing })
				frame, samples := survey.PlainFrame([]segy.Header{d.traces[0].header, d.traces[len(d.traces)-1].header}), make([]float32, 8)
				for trace := range reader.Traces {
					var h segy.Header
					raw, _, _ := survey.ReadTrace(reader, trace, &h, samples)
					if i := slices.IndexFunc(recorded, func(r []byte) bool { return bytes.Equal(r, raw) }); i >= 0 {
						recorded = slices.Delete(recorded, i, i+1)
						continue
					}
					i := slices.IndexFunc(gaps, func(gap drawnTrace) bool {
						return slices.EqualFunc(gap.samples(), samples, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-3 })
					})
					if i < 0 {
						t.Fatalf("samples: trace %d, %v, was neither recorded nor missing:\n%s", trace, samples, report)
					}
					if wrong := d.differs(&h, &gaps[i].header, &frame); wrong != "" {
						t.Fatalf("header: new trace %d has %s:\n%s", trace, wrong, report)
					}
					gaps = slices.Delete(gaps, i, i+1)
				}
				if len(recorded) > 0 {
					t.Fatalf("%d recorded traces are lost:\n%s", len(recorded), report)
				}
			})
		}
	}
}
