package testkit

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
)

// RatePoint is a file's size and its PSNR.
type RatePoint struct{ Bytes, PSNR float64 }

// Baseline returns what MPEG's encoder makes of a signal in its wavelet mode, by budget.
func Baseline(signal string, block int) (map[int]RatePoint, error) {
	var baseline struct {
		Columns []string
		Series  []struct {
			Signal, Mode string
			Block        int
			Rows         [][]float64
		}
	}
	file, err := os.ReadFile(Root("testdata", "signals", "baseline.json"))
	if err = cmp.Or(err, json.Unmarshal(file, &baseline)); err != nil {
		return nil, err
	}
	points := map[int]RatePoint{}
	for _, series := range baseline.Series {
		for _, row := range series.Rows {
			if series.Signal == signal && series.Mode == "wavelet" && series.Block == block {
				column := func(name string) float64 { return row[slices.Index(baseline.Columns, name)] }
				points[int(column("budget"))] = RatePoint{column("bytes"), column("exact_psnr")}
			}
		}
	}
	return points, nil
}

// Saving returns how much smaller than MPEG's an encoder's files are at equal
// PSNR, as a geometric mean over the signals and budgets 6, 18 and 38.
func Saving(block int, encode func(s Signal, quality float64) RatePoint) (float64, error) {
	paths, _ := filepath.Glob(Root("testdata", "signals", "*.wav"))
	var logs float64
	for _, path := range paths {
		file, readErr := os.ReadFile(path)
		theirs, err := Baseline(filepath.Base(path), block)
		if err = cmp.Or(readErr, err); err != nil {
			return 0, err
		}
		for _, budget := range []int{6, 18, 38} {
			want := theirs[budget]
			low, high := 10.0, 90.0
			below, above := encode(ReadWAV(file), low), RatePoint{}
			for high-low > 1 {
				if got := encode(ReadWAV(file), (low+high)/2); got.PSNR < want.PSNR {
					low, below = (low+high)/2, got
				} else {
					high, above = (low+high)/2, got
				}
			}
			along := max(want.PSNR-below.PSNR, 0) / max(above.PSNR-below.PSNR, 1e-9)
			logs += math.Log(below.Bytes/want.Bytes) + along*math.Log(above.Bytes/below.Bytes)
		}
	}
	return 1 - math.Exp(logs/float64(3*len(paths))), nil
}
