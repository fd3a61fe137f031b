package all

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/format/stations"
	"github.com/tracefill/tracefill/lib/segy"
)

// twoRecords are shots 7 and 8, from stations 101 and 104, into channels 1 to 3 at stations 101 to 103.
func twoRecords() (file []byte) {
	for shot, station := range []int{101, 104} {
		var traces []seg2Trace
		for channel := range 3 {
			traces = append(traces, floatTrace(fmt.Sprintf("SHOT_SEQUENCE_NUMBER %d;SOURCE_STATION_NUMBER %d;RECEIVER_STATION_NUMBER %d", 7+shot, station, 101+channel), 1))
		}
		file = append(file, seg2Record(little, "", traces...)...)
	}
	return file
}

func place(in *format.Input, options stations.Options) (content, error) {
	file, err := format.Open(in, format.Options{})
	if err == nil {
		err = stations.Apply(file, in, options)
	}
	if err != nil {
		return content{}, err
	}
	return readAll(file)
}

func placed(t *testing.T, file []byte, table string, columns ...string) content {
	t.Helper()
	c, err := place(withText(t, piped(file), table), stations.Options{Stations: "table", Columns: columns})
	if err != nil {
		t.Fatalf("%v, with\n%s", err, table)
	}
	return c
}

const (
	numberedTable = "101 500000.5 6100000 12.25\n102 500003.5 6100004 12.5\n103 500006.5 6100008 13\n104 500030.5 6100040 -1\n"
	spreadTable   = "500000.5,6100000,12.25,1,7,1,3\n500003.5,6100004,12.5,1,-1,-1,-1\n500006.5,6100008,13,1,-1,-1,-1\n500030.5,6100040,-1,0,8,1,3\n"
)

var numberedKeys = map[string][]float64{
	"sx": {500000.5, 500000.5, 500000.5, 500030.5, 500030.5, 500030.5}, "sy": {6100000, 6100000, 6100000, 6100040, 6100040, 6100040},
	"gx": {500000.5, 500003.5, 500006.5, 500000.5, 500003.5, 500006.5}, "gy": {6100000, 6100004, 6100008, 6100000, 6100004, 6100008},
	"selev": {12.25, 12.25, 12.25, -1, -1, -1}, "gelev": {12.25, 12.5, 13, 12.25, 12.5, 13}, "offset": {0, 5, 10, 50, 45, 40},
}

func TestTablesAsPeopleWriteThem(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(numberedTable) }
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Station\tX\tY\tZ\r\n" + with(" ", "\t", "\n", "\r\n"))
	for name, table := range map[string]string{
		"no header, flags":     spreadTable,
		"its header":           "x,y,z,geophone,shot,first_geophone,num_geophones\n" + spreadTable,
		"blanks":               "Station Easting (m) Northing (m) Elev. [m]\n" + with(" ", "   "),
		"comment":              "# Survey 3, 2021\n# id x y z\n" + numberedTable + "# 105 0 0 0\n",
		"title, units, end":    "Line 12 2021-07-27\n\nNo.;E;N;H\n-;m;m;m\n" + with(" ", ";", ".", ",") + ";;;\nEnd of list\n",
		"quotes and thousands": "\ufeff\"point\",\"x\",\"y\",\"z\"\n" + with("\n", "\"\n", " 500", `,"500,`, " 6100", `","6,100,`, " ", `","`),
		"UTF-16":               wide,
		"Latin-1, old Mac":     "Stn|X|Y|Z|H\xf6he \xfcber Grund\r" + with(" ", " | ", "\n", "|0\r"),
		"tabs that align":      "station\tx\t\ty\tz\n" + with("102 ", "102\t\t", " ", "\t"),
		"labels":               "name,y,x,z\nS7,6100000,500000.5,12.25\nS8,6100040,500030.5,-1\nG1,6100000,500000.5,12.25\nG2,6100004,500003.5,12.5\nG3,6100008,500006.5,13\n",
		"empty cells": "channel\tFFID\tx\ty\tdepth\n3\t\t500006.5\t6100008\t-13\n\t8\t500030.5\t6100040\t1\n" +
			"1\t7\t500000.5\t6100000\t-12.25\n2\t\t500003.5\t6100004\t-12.5\n",
		"an off-end shot": "x,y,z,shot\n500030.5,6100040,-1,8\n500000.5,6100000,12.25,7\n500000.5,6100000,12.25,\n500003.5,6100004,12.5,\n500006.5,6100008,13,\n",
	} {
		t.Run(name, func(t *testing.T) {
			c := placed(t, twoRecords(), table)
			c.wantKeys(t, numberedKeys)
			c.wantWarnings(t)
		})
	}
	for _, table := range []string{numberedTable, "R " + with("\n102", "\nS 101 500000.5 6100000 12.25\nR 102", "\n103", "\nR 103", "\n104", "\nS 104")} {
		c := placed(t, twoRecords(), table)
		c.wantKeys(t, numberedKeys)
		c.wantWarnings(t, "station,x,y,z, unless you give columns=")
	}
	c := placed(t, twoRecords(), "a b c d e\n"+with("\n", " 9\n"), "station", "x", "y", "z", "-")
	c.wantKeys(t, numberedKeys)
}

func TestShotsInATableOfTheirOwn(t *testing.T) {
	folder := files{"r": []byte("x_ft\ty_ft\n0\t0\n2\t0\n4.5\t0\n"), "s": []byte("x\n-10\n10\n"), "in": twoRecords()}
	c, err := place(folder.input(t, "in"), stations.Options{Stations: "r", Sources: "s"})
	if err != nil {
		t.Fatal(err)
	}
	c.wantKeys(t, map[string][]float64{"gx": {0, 2, 4.5, 0, 2, 4.5}, "offset": {10, 12, 15, -10, -8, -6}})
	if c.wantWarnings(t, "shots are taken in the records' order"); c.Traces.LengthUnit() != "ft" {
		t.Errorf("the unit is %q", c.Traces.LengthUnit())
	}
}

func TestASpreadThatRollsInSEGYAndSU(t *testing.T) {
	var headers []segy.Header
	for _, key := range [][3]int32{{1, 0, 6}, {1, 1, 1}, {1, 2, 1}, {2, 2, 1}, {3, 1, 1}} {
		var h segy.Header
		h[segy.Record], h[segy.Channel], h[segy.TraceID], h[segy.MustKey("sdepth")] = key[0], key[1], key[2], 3
		headers = append(headers, h)
	}
	for _, layout := range []*segy.Layout{segy.NewLayout("", false), segy.NewSULayout(true)} {
		file := plainFile(layout, headers, 3, 2)
		c := placed(t, file, "station,x,z,shot,first\n11,0,5,1,12\n12,10,5,2,13\n13,20,5,,\n14,30,5,,\n")
		c.wantKeys(t, map[string][]float64{"sx": {0, 0, 0, 10, 0}, "gx": {0, 10, 20, 30, 0}, "gelev": {0, 5, 5, 5, 0}, "sdepth": {3, 3, 3, 3, 3}})
		c.wantTraces(t, read(t, piped(file), format.Options{}).traces...)
		c.wantWarnings(t, "2 to 3 samples", "the first is trace 4, with fldr=3")
		if slices.Contains(c.Notes, format.NoPositions) || !slices.Contains(read(t, piped(file), format.Options{}).Notes, format.NoPositions) {
			t.Error("only the file without a table should suggest one")
		}
	}
}

func TestLongitudeAndLatitudeOfARadarLine(t *testing.T) {
	c := placed(t, twoChannels(48), "cdp,lat,lon\n1,47.75,16.875\n2,47.7501,16.875\n")
	c.wantKeys(t, map[string][]float64{"counit": {2, 2, 2, 2}, "sx": {60750, 60750, 60750, 60750}, "gy": {171900, 171900.36, 171900, 171900.36}})
	c.wantWarnings(t, "positions of their own")
}

func TestTablesThatAreRefused(t *testing.T) {
	for table, want := range map[string]string{
		"":                              "no row of numbers",
		"1 0 5\n2 0 6\n3 0 7\n":         "do not show what the columns are",
		"Punkt Ost Nord\n1 2 3\n":       "with no x; name them",
		"#REF!,0,0,1,7\n2,0,0,1,8\n":    `line 1 has "#REF!" for x`,
		"x,x,y\n1,2,3\n":                "with x twice",
		"station,x\n101,0\n102,1O\n":    `line 3 has "1O" for x`,
		"station,x,y\n101,0,0\n102,1\n": `line 3 has "" for y`,
		strings.Replace(numberedTable, " 12.5", "", 1): "line 2 has 3 columns",
		numberedTable + "102 1 2 3\n":                  "lines 2 and 5 give the number 102 to two places",
		"x,y\n0,0\n2,0\n4,0\n":                         "where most of the records were shot, whose numbers (fldr) are 7 to 8",
		"x,shot,geophone\n0,7,0\n2,8,0\n":              "none of its rows has a geophone",
		"lat,lon,station\n6100000,500000,101\n":        "line 2: the position",
	} {
		_, err := place(withText(t, piped(twoRecords()), table), stations.Options{Stations: "table"})
		wantError(t, err, want)
	}
}

func FuzzStations(f *testing.F) {
	for _, table := range []string{numberedTable, spreadTable, "#type;no;lon;lat\nS;7;1,5;2\n\"R\";1;1;2\n", "cdp\tx\n0\t1\n", "x,channel,shot\n0,1,7\n1,2,8\n"} {
		f.Add(table)
	}
	records := twoRecords()
	f.Fuzz(func(t *testing.T, table string) {
		c, err := place(withText(t, piped(records), table), stations.Options{Stations: "table"})
		if err != nil {
			wantError(t, err, "")
		} else if !slices.EqualFunc(c.traces, slices.Repeat([][]float32{{1}}, 6), slices.Equal) {
			t.Errorf("the traces became %v", c.traces)
		}
	})
}
