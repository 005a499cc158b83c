package main

import (
	"bytes"
	"fmt"
	"image/color"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func command(input []byte, args ...string) []byte {
	cmd := exec.Command(kit.Built("hmpg"), append(args, "-", "-o", "-")...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	return must(cmd.Output())
}

func encodeOurs(block int) func(kit.Signal, float64) kit.RatePoint {
	return func(s kit.Signal, quality float64) kit.RatePoint {
		stream := command(s.WAV(), "encode", fmt.Sprint("--quality=", quality), fmt.Sprintf("--unit-duration=%dms", block/8))
		return kit.RatePoint{Bytes: float64(len(stream)), PSNR: kit.PSNR(s.Samples, kit.ReadWAV(command(stream, "decode")).Samples)}
	}
}

// encodeOpus counts the bare packets, and takes the delay at which Opus does best.
func encodeOpus(folder, path string, s kit.Signal, bitrate float64) (best kit.RatePoint) {
	packets := filepath.Join(folder, "opus")
	got := kit.S16(must(launch("filesrc location=%s ! wavparse ! opusenc bitrate=%.0f bitrate-type=vbr ! tee name=t ! queue ! filesink location=%s"+
		" t. ! queue ! opusdec ! audio/x-raw,rate=8000,format=S16LE ! fdsink sync=false", path, bitrate, packets).Output()))
	got, best.Bytes = append(got, make([]int16, len(s.Samples))...), float64(must(os.Stat(packets)).Size())
	for delay := range 100 {
		best.PSNR = max(best.PSNR, kit.PSNR(s.Samples, got[delay:]))
	}
	return best
}

// curve returns, for each setting, the means over the signals of kbit/s and PSNR.
func curve(settings []float64, encode func(path string, s kit.Signal, setting float64) kit.RatePoint) (points plotter.XYs) {
	for _, setting := range settings {
		var mean plotter.XY
		for _, path := range signalPaths() {
			s, share := kit.ReadWAV(must(os.ReadFile(path))), 1/float64(len(signalPaths()))
			p := encode(path, s, setting)
			mean.X, mean.Y = mean.X+share*p.Bytes*8*sampleRate/float64(len(s.Samples))/1000, mean.Y+share*p.PSNR
		}
		points = append(points, mean)
	}
	return points
}

func benchSize(folder string) {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	picture := plot.New()
	add := func(name string, ink color.Color, dashed bool, points plotter.XYs) {
		fmt.Printf("kbit/s and dB, %-16s %.1f\n", name+":", points)
		line := must(plotter.NewLine(points))
		if line.Color, line.Width = ink, 1.5; dashed {
			line.Dashes = []vg.Length{4, 3}
		}
		picture.Add(line)
		picture.Legend.Add(name, line)
	}
	for _, c := range []struct {
		block  int
		target float64
		ink    color.Color
	}{{1024, 0.21, color.RGBA{0x1f, 0x5f, 0xa8, 0xff}}, {128, 0.15, color.RGBA{0x2a, 0x9d, 0x8f, 0xff}}} {
		saving := must(kit.Saving(c.block, encodeOurs(c.block)))
		fmt.Printf("files of %d ms units are %.1f%% smaller than MPEG's  (at least %.0f%%: %s)\n", c.block/8, 100*saving, 100*c.target, verdict(saving >= c.target))
		add(fmt.Sprintf("ours, %d ms", c.block/8), c.ink, false, curve([]float64{20, 30, 35, 40, 50, 60, 70},
			func(_ string, s kit.Signal, quality float64) kit.RatePoint { return encodeOurs(c.block)(s, quality) }))
		budgets := slices.Sorted(maps.Keys(must(kit.Baseline("taps.wav", c.block))))
		var settings []float64
		for _, budget := range budgets {
			settings = append(settings, float64(budget))
		}
		add(fmt.Sprintf("MPEG's, %d ms", c.block/8), c.ink, true, curve(settings, func(path string, _ kit.Signal, budget float64) kit.RatePoint {
			return must(kit.Baseline(filepath.Base(path), c.block))[int(budget)]
		}))
	}
	add("Opus, 20 ms", color.RGBA{0xd1, 0x49, 0x2e, 0xff}, false, curve([]float64{6000, 8000, 12000, 16000, 24000, 32000, 40000},
		func(path string, s kit.Signal, bitrate float64) kit.RatePoint {
			return encodeOpus(folder, path, s, bitrate)
		}))
	if *plotFolder != "" {
		picture.Add(plotter.NewGrid())
		picture.X.Label.Text, picture.Y.Label.Text = "kbit/s", "PSNR in dB"
		picture.X.Min, picture.X.Max, picture.Y.Min, picture.Y.Max = 0, 40, 20, 80
		picture.Legend.XOffs, picture.Legend.YOffs = -8, 8
		check(picture.Save(560, 340, filepath.Join(*plotFolder, "psnr.png")))
	}
}
