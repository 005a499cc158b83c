package sheet

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

var rates = []int{125, 250, 500, 1000, 2000, 4000, 8000}

type result struct {
	names   []string
	rate    int
	samples []float32
	said    string
}

func read(text string) (r result, err error) {
	log, err := Read(strings.NewReader(text), func(err error) { r.said += err.Error() + "\n" })
	if err != nil {
		return r, err
	}
	defer log.Close()
	r.names = log.Names
	r.rate, err = log.Rate(rates, func(note string) { r.said += note + "\n" })
	if err != nil || log.Frames(r.rate) > 1e6 {
		return r, err
	}
	for samples, err := range log.Samples(r.rate) {
		if err != nil {
			return r, err
		}
		r.samples = append(r.samples, samples...)
	}
	if frames := log.Frames(r.rate); int64(len(r.samples)) != frames*int64(len(r.names)) {
		panic(fmt.Sprint(len(r.samples), " samples for ", frames, " frames"))
	}
	return r, nil
}

const plain = "time [s],Fx [N],T [°C]\n0,1.5,-20\n0.001,1234.5,0.25\n0.002,-3,1e2\n"

func utf16(text string) string {
	text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return text
}

// Each is the plain log, with what it must say.
var spellings = map[string]string{
	plain: "", "\ufeff" + plain: "", strings.ReplaceAll(plain, "\n", "\r\n"): "", strings.ReplaceAll(plain, "\n", "\r"): "",
	utf16(strings.ReplaceAll(plain, ",", "\t")): "", strings.ReplaceAll(plain, "°", "\xb0"): "", "# " + plain + "# done\n": "",
	strings.ReplaceAll(plain, ",", " | "): "", strings.ReplaceAll(plain, "\n", ",\n,,\n"): "", plain + "\x1a": "",
	"Run 3, left hand\nRate,1000\n2030-01-02,probe\n\n" + plain:                                  "",
	"sep=;\nZeit [s];Fx [N];T [°C]\n0;1,5;-20\n0,001;1.234,5;0,25\n0,002;−3;1E+02":               "",
	"time_ms;Fx (N);T (°C)\n0;1,5;-20\n1;1 234,5;0,25\n2;-3;100":                                 "",
	"t,Fx,T\nus,N,°C\n0,1.5,-20\n1000,\"1,234.5\",.25\n2000,-3,100":                              "",
	"t [s],Fx [N],T [°C]\n0,\"1,5\",-20\n\"0,001\",\"1234,5\",\"0,25\"\n\"0,002\",-3,100":        "",
	",Fx [N],millis,T [°C]\n0,1.5,0,-20\n1,1234.5,1,0.25\n2,-3,2,100":                            "",
	"t,Fx [N],T [°C]\n1900000000.000,1.5,-20\n1900000000.001,1234.5,0.25\n1900000000.002,-3,100": "starts at the first row",
	"time [s],Fx [N],note,T [°C]\n0,1.5,go,-20\n0.001,1234.5,,0.25\n0.002,-3,stop,100":           `"note" is left out`,
	"clock,Fx_N,T/°C\n23:59:59.999,1.5,-20\n00:00:00.000,1234.5,0.25\n00:00:00.001,-3,100":       "starts at the first row",
	plain + "Total,1233,80.25\nEnd of log\n":                                                     "line 5: under \"time [s]\", \"Total\"",
	plain + "0.003,4":                                                                            `line 5: "T [°C]" has no value; that ends the log`,
	"Time,Fx [N],T [°C]\n2030-12-31T23:59:59.999Z,1.5,-20\n2031-01-01T01:00:00.000+01:00,1234.5,0.25\n" +
		"2031-01-01 00:00:00.001,-3,100": "starts at the first row",
}

func TestALogReadsTheSameHoweverItIsSaved(t *testing.T) {
	for text, said := range spellings {
		require.True(t, Sniff([]byte(text)), text)
		got, err := read(text)
		require.NoError(t, err, text)
		require.Contains(t, got.said, said, text)
		require.Equal(t, said == "", got.said == "", got.said)
		require.Equal(t, result{[]string{"Fx [N]", "T [°C]"}, 1000, []float32{1.5, -20, 1234.5, 0.25, -3, 100}, got.said}, got, text)
	}
}

var refusals = map[string]string{
	"t [ms];F\n0;1,234\n1;2,500\n":                            `line 2: under "F", "1,234" could be 1.234 or 1234`,
	"t [ms];F\n0;1.234\n1;2.500\n":                            `line 2: under "F", "1.234" could be 1.234 or 1234`,
	"t [s];F\n0;0,5\n0,1;1.234\n":                             `line 3: under "F", "1.234" has '.' where`,
	"t [s],F\n0,1\n0,1,2,5\n":                                 "line 3: there are 4 cells under a header of 2",
	"t,F\n0,1\n1,2\n2,3\n":                                    `line 1: "t" has no unit, and steps of 1 could be`,
	"x [mm],F\n0,1\n1,2\n":                                    `line 1: the times' column is "x [mm]"`,
	"0,1\n0.1,2\n":                                            "line 1: numbers come before any header",
	"t,F\n0,1\n":                                              "line 1: fewer than two rows",
	"t,F\n0,1\n0,2\n":                                         "line 3: the time 0 is that of the row before",
	"t,F\n0.2,1\n0.1,2\n":                                     "line 3: the time 0.1 is earlier",
	"t,F,G\n0,1,1\n0.1,,2\n0.2,1,1\n":                         `line 3: "F" has no value`,
	"t,F\n0,1\n0.1,NaN\n":                                     `line 3: under "F", "NaN" is not a number`,
	"t,F\n0,1\n0.1,1e30\n":                                    "line 3: F is 1e+30, and the limit",
	"t,F\nNaN,1\n0.1,2\n0.2,3\n":                              `line 2: under "t", "NaN" is not a number`,
	"t,F\n0,1\n#REF!,2\n0.2,3\n":                              `line 3: under "t", "#REF!" is not a number`,
	"t,F\n0,1\n0.1,2\nt,F\n0,1\n":                             `line 4: under "t", "t" is not a number`,
	"t,F\n10:00,1\n10:01,2\n":                                 `"10:00" could be hours and minutes`,
	"t,F\n01/02/2030 23:59:59.9,1\n02/02/2030 00:00:00.0,2\n": "line 3: under \"t\", the date changes",
	"t [s],F\n0,1\n90000,2\n":                                 "over the limit of 24h",
	"t [ns],F\n0,1\n1,2\n":                                    "rows a second, and the limit is 8000",
	"t,F\n0,1\n0.1,\"" + strings.Repeat("1\n", 1<<20):         "is a quote left open",
}

func TestWhatIsAmbiguousIsRefusedByLineAndCause(t *testing.T) {
	for text, want := range refusals {
		_, err := read(text)
		require.ErrorContains(t, err, want)
	}
}

func TestUnevenRowsAreJoinedByStraightLines(t *testing.T) {
	got, err := read("t [ms],F\n0,0\n1.5,3\n2,0\n6,8\n")
	require.NoError(t, err)
	require.Equal(t, 1000, got.rate)
	require.InDeltaSlice(t, []float32{0, 2, 0, 2, 4, 6, 8}, got.samples, 1e-6)
	require.Contains(t, got.said, "unevenly spaced, from 0.5 ms to 4 ms before line 5")

	for step, want := range map[float64]int{8: 125, 10: 1000, 0.97: 1000, 0.8: 2000, 0.125: 8000} {
		text := "t [ms],F\n"
		for n := range 100 {
			text += fmt.Sprintf("%g,1\n", float64(n)*step)
		}
		got, err := read(text)
		require.NoError(t, err)
		require.Equal(t, want, got.rate, step)
		require.Equal(t, step != 8 && step != 0.125, strings.Contains(got.said, "resampling"), step)
	}
}

func TestALongLogWaitsInAFile(t *testing.T) {
	const rows = 400_000
	var text bytes.Buffer
	text.WriteString("t [ms],F\n")
	for n := range rows {
		fmt.Fprintf(&text, "%d,%d\n", n, n)
	}
	log, err := Read(&text, func(err error) { t.Error(err) })
	require.NoError(t, err)
	defer log.Close()
	require.Less(t, len(log.spool.latest), rows*12/2)
	var next float32
	for samples, err := range log.Samples(1000) {
		require.NoError(t, err)
		for _, sample := range samples {
			if sample != next {
				require.Equal(t, next, sample)
			}
			next++
		}
	}
	require.EqualValues(t, rows, next)
}

func FuzzRead(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, _ := read(text)
		for _, sample := range got.samples {
			if math.IsNaN(float64(sample - sample)) {
				t.Fatal(sample)
			}
		}
	})
}
