package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func table(t *testing.T, stream []byte) (names []string, rows [][]string) {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(must(t, stream, "decode", "--format=csv"))).ReadAll()
	require.NoError(t, err)
	return rows[0], rows[1:]
}

func column(rows [][]string, i int) (values []float64) {
	for _, row := range rows {
		value, err := strconv.ParseFloat(row[i], 64)
		if err != nil {
			value = math.NaN()
		}
		values = append(values, value)
	}
	return values
}

func logOf(header string, rows int, row func(seconds float64) []float64) (text []byte, columns [][]float64) {
	text = []byte(header)
	for n := range rows {
		values := append([]float64{float64(n) / 1000}, row(float64(n)/1000)...)
		columns = append(columns, make([][]float64, len(values)-len(columns))...)
		for i, value := range values {
			text = fmt.Appendf(text, "%c%g", "\n,"[min(i, 1)], value)
			columns[i] = append(columns[i], value)
		}
	}
	return text, columns
}

func TestALogComesBackInItsOwnUnits(t *testing.T) {
	log, want := logOf("time [s],Fx [N],Fy (N),p [Pa],x [m]", 1001, func(s float64) []float64 {
		return []float64{39.5 * math.Sin(9*s), 0.2, 101_325 - 900*s, 0.0042 * s}
	})
	for flags, fullScales := range map[string][]float64{
		"--unit-duration=128ms": {40, 0.2, 110_000, 0.0042}, "--unit-duration=2ms": {40, 0.2, 110_000, 0.0042},
		"--full-scale=40,40,2e5,0.01": {40, 40, 200_000, 0.01},
	} {
		stream := must(t, log, "encode", flags)
		requireConforming(t, stream)
		names, rows := table(t, stream)
		require.Equal(t, []string{"time [s]", "Fx [N]", "Fy [N]", "p [Pa]", "x [m]"}, names)
		require.Equal(t, want[0], column(rows, 0))
		out, _, _ := hmpg(stream, "info", "-")
		require.Contains(t, out, "modalities=force,position,pressure")
		for i, fullScale := range fullScales {
			require.InDeltaSlice(t, want[i+1], column(rows, i+1), 0.0015*fullScale, flags)
			require.Contains(t, out, fmt.Sprintf("%q; bands: wavelet; sampled at 1000 Hz; gain 1; full scale %g ", names[i+1], fullScale))
		}
		hjif, _, _ := hmpg(stream, "decode", "-", "-o", "-", "--format=hjif") // Blocks of 2 ms warn of MPEG's schemas.
		require.Equal(t, must(t, stream, "decode", "--format=csv"), must(t, must(t, []byte(hjif), "encode"), "decode", "--format=csv"))
	}
	require.Contains(t, string(must(t, log, "plot", "--format=svg")), ">-110000 Pa<")
}

func TestALogWarnsOfWhatItsFullScaleCosts(t *testing.T) {
	log, _ := logOf("t [s],F [N]", 10, func(float64) []float64 { return []float64{40.2} })
	for fullScale, want := range map[string]string{
		"40": `"F [N]" reaches 40.2, and is clipped to its full scale of 40`, "1e9": "nothing of it is left",
		"1,2": "2 full scales for 1 channels", "0": "outside", "40N": "no full scale",
	} {
		_, errs, _ := hmpg(log, "encode", "-", "-o", "-", "--full-scale", fullScale)
		require.Contains(t, errs, want)
	}
}

func TestALevelIsNotStarvedOfBits(t *testing.T) {
	log, want := logOf("t [s],a [N],b [N],c [N]", 2000, func(s float64) []float64 { return []float64{20 + math.Sin(9*s), -30, 40 * s} })
	out, errs, _ := hmpg(log, "encode", "-", "-o", "-", "--unit-duration=16ms", "--bitrate=29000")
	require.Contains(t, errs, "too few for a level")
	_, rows := table(t, []byte(out))
	for c := 1; c <= 3; c++ {
		require.InDeltaSlice(t, want[c], column(rows, c), 0.5)
	}
}

func TestAFloatWAVIsInUnitsAndAnIntegerOneSpansThem(t *testing.T) {
	wav := func(tag, bits int, samples any) []byte {
		return kit.Chunk("RIFF", []byte("WAVE"), kit.Chunk("fmt ", kit.WAVFormat(tag, 1, 1000, bits)), kit.Chunk("data", kit.Little(samples)))
	}
	for _, file := range [][]byte{wav(3, 32, []float32{20, 20, 20}), wav(1, 16, []int16{16384, 16384, 16384})} {
		_, rows := table(t, must(t, file, "encode", "--modality=force", "--full-scale=40"))
		require.InDeltaSlice(t, []float64{20, 20, 20}, column(rows, 1), 0.02)
	}
}

func TestANameNeverBecomesAFormula(t *testing.T) {
	header := `t [s],=1+1 [N],+Fx [N],-Fx [N],@a [N],"a;=b [N]"`
	log, _ := logOf(header, 3, func(float64) []float64 { return []float64{1, 1, 1, 1, 1} })
	stream := must(t, log, "encode")
	names, _ := table(t, stream)
	require.Equal(t, []string{"'=1+1 [N]", "'+Fx [N]", "'-Fx [N]", "'@a [N]", "a;'=b [N]"}, names[1:])
	out, _, _ := hmpg(must(t, must(t, stream, "decode", "--format=csv"), "encode"), "info", "-")
	require.Contains(t, out, `"=1+1 [N]"`)
	require.Equal(t, 5, strings.Count(out, "full scale"))
}
