package seg2

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/segy"
)

// wholeKeys gives the SEG-Y keys for the numbers of each keyword, in turn.
var wholeKeys = func() map[string][]segy.Key {
	keys := map[string][]segy.Key{}
	for keyword, names := range map[string]string{
		"CHANNEL_NUMBER": "tracf", "SOURCE_STATION_NUMBER": "ep", "CDP_NUMBER": "cdp", "CDP_TRACE": "cdpt", "STACK": "nvs", "FIXED_GAIN": "igc",
		"ALIAS_FILTER": "afilf afils", "NOTCH_FREQUENCY": "nofilf", "LOW_CUT_FILTER": "lcf lcs", "HIGH_CUT_FILTER": "hcf hcs",
	} {
		for name := range strings.FieldsSeq(names) {
			keys[keyword] = append(keys[keyword], segy.MustKey(name))
		}
	}
	return keys
}()

var (
	// traceTypes and sensorTypes give SEG-Y's trace identification codes.
	traceTypes  = map[string]int32{"DEAD": segy.Dead, "TEST_DATA": -1, "UPHOLE": 5}
	sensorTypes = map[string]int32{
		"HYDROPHONE": 11, "VERTICAL_GEOPHONE": 12, "SH_HORIZONTAL_GEOPHONE": 13, "SV_HORIZONTAL_GEOPHONE": 14, "Z": 12, "Y": 13, "X": 14,
	}
	// lengthUnits gives the SEG-Y unit for each of SEG-2, and how many of the latter it holds.
	lengthUnits = map[string]struct {
		unit    string
		divisor float64
	}{"METERS": {"m", 1}, "METRES": {"m", 1}, "METER": {"m", 1}, "CENTIMETERS": {"m", 100}, "FEET": {"ft", 1}, "INCHES": {"ft", 12}}

	timeScalar, weightKey, yearKey = segy.MustKey("tscalar"), segy.MustKey("trwf"), segy.MustKey("year")
	constantKey                    = segy.MustKey("tconst4")

	lastNumber = regexp.MustCompile(`(\d{1,9})\D*$`)
)

// word returns the first word of a keyword's value.
func word(fields format.Fields, keyword string) string {
	return append(strings.Fields(strings.ToUpper(fields[keyword])), "")[0]
}

// shotNumber returns the number that a trace gives its record, or 0.
func shotNumber(fields format.Fields) int32 {
	if number := fields.Number("SHOT_SEQUENCE_NUMBER"); number >= 1 && number <= math.MaxInt32 {
		return int32(number)
	}
	stem := fields["RAW_RECORD"]
	stem = stem[strings.LastIndexAny(stem, `/\`)+1:]
	if dot := strings.LastIndex(stem, "."); dot >= 0 {
		stem = stem[:dot]
	}
	number, _ := strconv.Atoi(append(lastNumber.FindStringSubmatch(stem), "", "")[1])
	return int32(number)
}

// location returns a position, whose y and z may be left out. Heights count from the datum.
func location(fields format.Fields, keyword string, divisor float64) format.Point {
	at := append(format.Numbers(fields[keyword]), 0, 0, 0)
	return format.Point{X: at[0] / divisor, Y: at[1] / divisor, Z: (at[2] + fields.Number("DATUM")) / divisor}
}

// setDelay uses the coarsest time scalar that holds the delay, or else comes nearest. It returns the error in seconds.
func setDelay(h *segy.Header, seconds float64) float64 {
	millis := seconds * 1000
	perMilli := 1.0
	for math.Abs(millis*perMilli) > math.MaxInt16 && perMilli > 2e-4 {
		perMilli /= 10
	}
	isWhole := func(v float64) bool { return math.Abs(v-math.Round(v)) < 1e-6 }
	for !isWhole(millis*perMilli) && math.Abs(millis*perMilli*10) <= math.MaxInt16 && perMilli < 10000 {
		perMilli *= 10
	}
	if perMilli > 1 {
		h[timeScalar] = -int32(perMilli)
	} else if perMilli < 1 {
		h[timeScalar] = int32(math.Round(1 / perMilli))
	}
	h.SetValue(segy.Delay, millis*perMilli)
	return math.Abs(float64(h[segy.Delay])/perMilli-millis) / 1000
}

// setDescaling states the millivolts in one count as the transduction constant: a mantissa, a power of ten and a unit.
func setDescaling(h *segy.Header, factor float64) {
	const digits, millivolts = 8, 3
	power := math.Floor(math.Log10(math.Abs(factor))) - digits
	h.SetValue(constantKey, factor/math.Pow(10, power))
	h.SetValue(constantKey+1, power)
	h[constantKey+2] = millivolts
}

// setTime fills the year, day, hour, minute and second, if the strings have a form of the standard.
func setTime(h *segy.Header, fields format.Fields) {
	for _, layout := range []string{"2/1/2006", "2/Jan/2006", "2/1/06", "2/Jan/06", "2.1.2006", "2006-01-02"} {
		if t, err := time.Parse(layout+" 15:4:5", word(fields, "ACQUISITION_DATE")+" "+word(fields, "ACQUISITION_TIME")); err == nil {
			for i, value := range []int{t.Year(), t.YearDay(), t.Hour(), t.Minute(), t.Second()} {
				h[yearKey+segy.Key(i)] = int32(value)
			}
			return
		}
	}
}

// add takes in a trace, the index-th of its record.
func (s *survey) add(b block, index int, shared, fields format.Fields) error {
	for keyword, value := range shared {
		if _, own := fields[keyword]; !own {
			fields[keyword] = value
		}
	}
	t := trace{block: b, record: len(s.sizes), station: math.NaN(), descaling: fields.Number("DESCALING_FACTOR")}
	h := &t.header
	h[segy.Record], h[segy.Channel], h[segy.TraceID] = shotNumber(fields), int32(index+1), segy.Live
	for keyword, keys := range wholeKeys {
		numbers := format.Numbers(fields[keyword])
		for i := range min(len(keys), len(numbers)) {
			h.SetValue(keys[i], numbers[i])
		}
	}
	if fields.Has("RECEIVER_STATION_NUMBER") {
		t.station = fields.Number("RECEIVER_STATION_NUMBER")
	}
	if code, special := traceTypes[word(fields, "TRACE_TYPE")]; special {
		h[segy.TraceID] = code
	}
	t.sensor = max(sensorTypes[word(fields, "RECEIVER")], sensorTypes[word(fields, "REGISTRATION_DIRECTION")])
	if t.descaling != 0 {
		setDescaling(h, t.descaling)
	}
	setTime(h, fields)
	s.delayError = max(s.delayError, setDelay(h, fields.Number("DELAY")))

	units := lengthUnits[word(fields, "UNITS")]
	t.source, t.receiver = location(fields, "SOURCE_LOCATION", max(units.divisor, 1)), location(fields, "RECEIVER_LOCATION", max(units.divisor, 1))
	if s.unit == "" {
		s.unit = units.unit
	} else if units.unit != "" && units.unit != s.unit {
		return fmt.Errorf("its lengths are in %s, and those of earlier traces in %s; import the records apart", units.unit, s.unit)
	}
	interval := fields.Number("SAMPLE_INTERVAL")
	if s.interval == 0 {
		s.interval = interval
	} else if interval != 0 && math.Abs(interval/s.interval-1) > 1e-5 {
		return fmt.Errorf("its sample interval is %g s, and that of earlier traces %g s; import such records apart", interval, s.interval)
	}
	if !slices.Contains(s.codes, b.code) {
		s.codes = append(s.codes, b.code)
	}
	s.traces = append(s.traces, t)
	return nil
}
