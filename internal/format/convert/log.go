package convert

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/sheet"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// log encodes a CSV file.
func (o Options) log(in Input, out io.Writer) error {
	rates := codec.Rates(o.UnitDuration)
	if rates == nil {
		return fmt.Errorf("a unit of a log cannot last %v: it lasts 2, 4, 8, 16, 32, 64 or 128 ms", o.UnitDuration)
	}
	log, err := sheet.Read(in, o.Warn)
	if err != nil {
		return err
	}
	defer log.Close()
	rate, err := log.Rate(rates, o.Note)
	if err != nil {
		return err
	}
	description, err := o.describeLog(log)
	if err != nil {
		return err
	}
	o.Quality = cmp.Or(o.Quality, codec.LevelQuality) // The values of a log matter, whatever they are of.
	return o.encodeSignal(signal{
		Format: codec.Format{Rate: rate, Channels: len(log.Names)}, frames: log.Frames(rate),
		samples: log.Samples(rate), description: &description, inUnits: true,
	}, out)
}

// describeLog gives each channel its name and full scale. What the options state goes before what the log shows.
func (o Options) describeLog(log *sheet.Log) (mihs.Metadata, error) {
	var m mihs.Metadata
	if o.Description != nil {
		m = conformance.Clone(*o.Description)
	} else {
		m = conformance.Signals(o.modalitiesOf(log.Names))
	}
	channels := conformance.Channels(m)
	if err := conformance.CheckFit(len(log.Names), len(channels)); err != nil {
		return m, err
	}
	fullScales := physical.FullScales(m)
	for i, ch := range channels {
		column := i % len(log.Names)
		ch.Description = physical.NameWithUnit(ch.Description, log.Names[column])
		fullScales[i] = cmp.Or(fullScales[i], roundUp(o.Gain*log.Peaks[column]))
	}
	if o.FullScales != nil {
		fullScales = o.FullScales
	}
	return physical.WithFullScales(m, fullScales)
}

// modalitiesOf goes by the columns' units, unless a modality is stated.
func (o Options) modalitiesOf(names []string) []mihs.Modality {
	modalities := slices.Repeat([]mihs.Modality{o.Modality}, len(names))
	if o.ModalityStated {
		return modalities
	}
	var unknown []string
	for i, name := range names {
		_, unit := physical.SplitUnit(name)
		if modality, known := physical.ModalityOf(unit); known {
			modalities[i] = modality
		} else {
			unknown = append(unknown, strconv.Quote(name))
		}
	}
	if unknown != nil {
		o.Note(fmt.Sprintf("taking %.200s for %v, since no unit such as [N] says otherwise; --modality states it",
			strings.Join(unknown, ", "), o.Modality))
	}
	return modalities
}

// roundUp returns the least full scale of two digits that holds a peak.
func roundUp(peak float64) float64 {
	if peak < physical.MinFullScale {
		return 1
	}
	const float32Error = 1e-7
	for guess := peak; ; guess *= 1.01 {
		fullScale, _ := strconv.ParseFloat(strconv.FormatFloat(guess, 'e', 1, 64), 64) // It is a number.
		if fullScale >= peak*(1-float32Error) {
			return fullScale
		}
	}
}
