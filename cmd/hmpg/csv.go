package main

import (
	"cmp"
	"errors"
	"slices"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/sheet"
)

// noteColumns takes the channels of a part of the stream. A column has the name and the full scale of its first.
func (r *rendering) noteColumns(d *codec.Decoder) {
	names := conformance.ChannelNames(d.Metadata())
	for i, c := range d.Outputs() {
		column := sheet.Column{Name: "no channel", FullScale: cmp.Or(c.FullScale, 1)}
		if c.Number < len(names) {
			column.Name = names[c.Number]
		}
		if i == len(r.columns) {
			r.columns = append(r.columns, column)
		}
	}
}

func (r *rendering) writeCSV(out output) error {
	table, err := sheet.NewWriter(out, r.Rate, r.columns)
	if err != nil {
		return err
	}
	return r.render(func(d *codec.Decoder, b *codec.Block) error {
		if !slices.EqualFunc(d.Outputs(), r.columns[:b.Channels], hasScaleOf) {
			return errors.New("a channel's full scale changes on the way, and a column has one unit; " +
				"cut the stream there")
		}
		return table.Write(b.Samples, b.Channels)
	})
}

func hasScaleOf(c codec.Channel, column sheet.Column) bool {
	return cmp.Or(c.FullScale, 1) == column.FullScale
}
