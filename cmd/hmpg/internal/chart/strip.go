package chart

import (
	"fmt"
	"image/color"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxSeparated is how many units can be told apart.
const maxSeparated = 300

// kinds are drawn in this order, so the later shows where a column has several.
var kinds = []struct {
	mark
	name string
	ink  color.Color
}{
	{silent, "silent", color.Gray{0xd4}},
	{independent, "independent", color.RGBA{0x2a, 0x9d, 0x8f, 0xff}},
	{dependent, "dependent", color.RGBA{0xf2, 0xb1, 0x3c, 0xff}},
	{initialization, "initialization", color.Black},
}

// strip draws the units, with a legend above them.
type strip struct{ *Trace }

// isWide reports whether the units on both sides of a boundary would still show beside its line.
func (s strip) isWide(column int) bool {
	near := s.marks[max(column-6, 0):min(column+7, len(s.marks))]
	return len(slices.DeleteFunc(slices.Clone(near), func(m mark) bool { return m&boundary == 0 })) == 1
}

func (s strip) Plot(c draw.Canvas, p *plot.Plot) {
	const swatch, gap, markWidth = 8, 5, 2.5
	x, _ := p.Transforms(&c)
	at := func(column int) vg.Length { return x(min(time.Duration(column)*s.width, s.length).Seconds()) }
	bottom, top := c.Min.Y+2, c.Center().Y+2
	style := p.X.Tick.Label
	style.XAlign, style.YAlign = draw.XLeft, draw.YBottom
	pen := vg.Point{X: c.Min.X, Y: top + gap}
	write := func(text string) {
		c.FillText(style, pen, text)
		pen.X += style.Width(text) + 3*gap
	}
	write(fmt.Sprint(s.units, " units:"))
	for _, kind := range kinds {
		c.FillPolygon(kind.ink, corners(pen.X, pen.X+swatch, pen.Y+1, pen.Y+1+swatch))
		pen.X += swatch + gap
		write(kind.name)
		for from := 0; from < len(s.marks); from++ {
			to := from
			for to < len(s.marks) && s.marks[to]&kind.mark != 0 {
				to++
			}
			if to > from && kind.mark == initialization {
				c.FillPolygon(kind.ink, corners(at(from), at(to)+markWidth, bottom-2, top+2))
			} else if to > from {
				c.FillPolygon(kind.ink, corners(at(from), max(at(to), at(from)+markWidth/2), bottom, top))
			}
			from = to
		}
	}
	for column, m := range s.marks {
		if m&(boundary|initialization) == boundary && s.units <= maxSeparated && s.isWide(column) {
			c.StrokeLine2(draw.LineStyle{Color: color.White, Width: 0.7}, at(column), bottom, at(column), top)
		}
	}
}
