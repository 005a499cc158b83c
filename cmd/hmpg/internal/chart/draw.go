package chart

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	width, margin                            = 900, 10 // These are in points.
	signalHeight, crowdedHeight, stripHeight = 130, 70, 68
	crowded                                  = 8 // With more channels than this, the panels are lower.
)

var inks = []color.Color{color.RGBA{0x1f, 0x5f, 0xa8, 0xff}, color.RGBA{0x8e, 0x3b, 0x96, 0xff}}

type panel struct {
	*plot.Plot
	height vg.Length
}

// Draw writes one or two traces, on one time axis, as "png" or "svg".
func Draw(out io.Writer, format string, traces []*Trace) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	var panels []panel
	length, height := time.Millisecond, vg.Length(2*margin)
	peak := 0.0
	for _, t := range traces {
		length, peak = max(length, t.length), max(peak, t.peak())
	}
	for i, t := range traces {
		panels = append(panels, t.panels(inks[i], length, scaleFor(peak))...)
	}
	if format == "png" { // The viewer of an SVG file has fonts of its own.
		for _, p := range panels {
			p.Title.Text = spellMissing(p.Title.Text)
		}
	}
	last := &panels[len(panels)-1]
	last.X.Label.Text, last.height = "seconds", last.height+14
	for _, p := range panels {
		height += p.height
	}
	canvas, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	page := draw.New(canvas)
	page.FillPolygon(color.White, corners(0, width, 0, height))
	page = draw.Crop(page, margin, -2*margin, margin, -margin)
	// The axes' labels differ in width, and the time axes must not.
	var indent vg.Length
	for _, p := range panels {
		indent = max(indent, p.DataCanvas(page).Min.X)
	}
	for _, p := range panels {
		area := draw.Crop(page, indent-p.DataCanvas(page).Min.X, 0, page.Size().Y-p.height+margin/2, 0)
		p.Draw(area)
		page.Max.Y -= p.height
	}
	_, err = canvas.WriteTo(out)
	return err
}

func corners(left, right, bottom, top vg.Length) []vg.Point {
	return []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
}

func newPanel(title string, length time.Duration, height vg.Length) panel {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font.Size, p.X.Label.TextStyle.Font.Size = title, 11, 10
	p.X.Min, p.X.Max, p.X.Padding, p.Y.Padding = 0, length.Seconds(), 0, 0
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	return panel{p, height}
}

// roundTicks marks about ten multiples of 1, 2 or 5 times a power of ten.
func roundTicks(_, most float64) (marks []plot.Tick) {
	exponent := int(math.Floor(math.Log10(most / 12)))
	for _, factor := range []float64{1, 2, 5, 10} {
		step := factor * math.Pow10(exponent)
		for i := 0.0; most/step <= 12 && i*step <= most; i++ {
			marks = append(marks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'g', 8, 64)})
		}
		if marks != nil {
			break
		}
	}
	return marks
}

// scaleFor returns the amplitude at the top of every panel, so that they can be compared.
// It is full scale, unless that would hide the signal or cut it off.
func scaleFor(peak float64) float64 {
	if peak == 0 || peak > 0.2 && peak <= 1 {
		return 1
	}
	decade := math.Pow10(int(math.Floor(math.Log10(peak))))
	for _, factor := range []float64{1, 2, 5} {
		if peak <= factor*decade {
			return factor * decade
		}
	}
	return 10 * decade
}

// spellMissing writes each letter that the font lacks as its code point.
func spellMissing(text string) string {
	face := font.DefaultCache.Lookup(plot.DefaultFont, 1).Face
	var spelled strings.Builder
	for _, r := range text {
		if glyph, err := face.GlyphIndex(nil, r); err != nil || glyph == 0 {
			fmt.Fprintf(&spelled, "[%U]", r)
		} else {
			spelled.WriteRune(r)
		}
	}
	return spelled.String()
}

func (t *Trace) panels(ink color.Color, length time.Duration, scale float64) (panels []panel) {
	height := vg.Length(signalHeight)
	if len(t.channels) > crowded {
		height = crowdedHeight
	}
	t.Name(0, "no channel")
	for i, columns := range t.channels {
		p := newPanel(t.title+": "+t.names[i], length, height)
		p.Y.Min, p.Y.Max = -scale, scale
		m := cmp.Or(t.measures[i], measure{fullScale: 1})
		top := strings.TrimSpace(strconv.FormatFloat(scale*m.fullScale, 'g', 6, 64) + " " + m.unit)
		p.Y.Tick.Marker = plot.ConstantTicks{{Value: -scale, Label: "-" + top}, {Value: 0, Label: "0"}, {Value: scale, Label: top}}
		grid := plotter.NewGrid()
		grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xe0}, color.Gray{0xe0}
		p.Add(grid, signal{columns, t.width, ink})
		panels = append(panels, p)
	}
	if t.marks != nil {
		p := newPanel("", length, stripHeight)
		p.Y.Min, p.Y.Max = 0, 1
		p.HideY()
		p.Add(strip{t})
		panels = append(panels, p)
	}
	return panels
}

type signal struct {
	columns []extent
	width   time.Duration
	ink     color.Color
}

// Plot draws the band between each column's least and most, which is a line where those are equal.
func (s signal) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var upper, lower []vg.Point
	for i, e := range s.columns {
		if at := x((time.Duration(i) * s.width).Seconds()); e.known {
			upper, lower = append(upper, vg.Point{X: at, Y: y(float64(e.most))}), append(lower, vg.Point{X: at, Y: y(float64(e.least))})
		}
	}
	c.StrokeLines(draw.LineStyle{Color: s.ink, Width: 0.7}, upper, lower)
	slices.Reverse(lower)
	c.FillPolygon(s.ink, append(upper, lower...))
}
