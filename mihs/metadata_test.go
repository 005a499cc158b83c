package mihs_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestMetadataMatchesTheReferenceReader(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		want, first := f.Expected(t).Metadata, mihs.Unit(kit.Split(f.Bytes)[0])
		m, err := mihs.ReadMetadata(first)
		require.NoError(t, err)
		require.Equal(t, []any{want.Version, want.Profile, want.Level, want.Date, want.Description, want.Timescale},
			[]any{m.Version, m.Profile, m.Level, m.Date, m.Description, first.Timescale()})
		var wanted, got []any
		for _, a := range want.Avatars {
			wanted = append(wanted, a.ID, a.LOD, a.Type)
		}
		for _, a := range m.Avatars {
			got = append(got, a.ID, a.LevelOfDetail, uint8(a.Type))
		}
		for _, p := range want.Perceptions {
			wanted = append(wanted, "perception", p.ID, p.Modality)
			for _, d := range p.Devices {
				wanted = append(wanted, d.Name, d.Mask)
			}
			for _, c := range p.Channels {
				wanted = append(wanted, "channel", c.ID, c.Rate)
				for _, b := range c.Bands {
					wanted = append(wanted, b.Lower, b.Upper)
				}
			}
		}
		for _, p := range m.Perceptions {
			got = append(got, "perception", p.ID, uint8(p.Modality))
			for _, d := range p.Devices {
				got = append(got, d.Name, d.BodyPartMask)
			}
			for _, c := range p.Channels {
				got = append(got, "channel", c.ID, c.SampleRate)
				for _, b := range c.Bands {
					got = append(got, b.LowerFrequency, b.UpperFrequency)
				}
			}
		}
		require.Equal(t, wanted, got)
	})
}

func TestUnreadableMetadataKeepsWhatIsSure(t *testing.T) {
	m, err := mihs.ReadMetadata(kit.Split(kit.Load(t, "quirks/description-over-255-bytes").Bytes)[0])
	require.ErrorContains(t, err, "experience packet")
	require.Equal(t, "Main", m.Profile)
	require.Empty(t, m.Avatars)
	require.Len(t, m.Perceptions, 1)

	m, err = mihs.ReadMetadata(kit.Init(0, 1000, kit.Perception(6, 8000), kit.Packet(2, []byte{1})))
	require.ErrorContains(t, err, "perception packet")
	require.Empty(t, m.Perceptions, "half a list would misstate the stream")
}

func TestWriterRemakesTheReferenceEncodersInitializationUnit(t *testing.T) {
	for _, name := range []string{"ahap-transient-continuous", "curve-dependent-20ms", "wavelet-noise-2ch-units-over-1400"} {
		original := mihs.Unit(kit.Split(kit.Load(t, name).Bytes)[0])
		m, err := mihs.ReadMetadata(original)
		require.NoError(t, err)
		w, err := mihs.NewWriter(m, original.Timescale(), 128)
		require.NoError(t, err)
		require.EqualValues(t, original, w.AppendInitialization(nil), name)
	}
}

func threeBands() mihs.Metadata {
	return mihs.Metadata{Perceptions: []mihs.Perception{{ID: 7, Channels: []mihs.Channel{{ID: 9, Bands: []mihs.Band{
		{ID: 0, Type: mihs.BandTransient}, {ID: 1, Type: mihs.BandCurve}, {ID: 2, Type: mihs.BandVectorial},
	}}}}}}
}

func TestWriterDataPackets(t *testing.T) {
	w, err := mihs.NewWriter(threeBands(), 1000, 20)
	require.NoError(t, err)
	for band, keyframe := range [][]int64{
		{8, 255, 16, 3, 16, 90},
		{8, 255, 16, 3},
		{16, 0, 4, 0, 1, 1, 1, 1, 8, 255, 16, 3, 16, 90},
	} {
		got, err := w.AppendTemporal(nil, 20, 4, mihs.BandData{Perception: 7, Channel: 9, Band: uint8(band), Effects: []mihs.Effect{
			{ID: 5, Position: -2, Keyframes: []mihs.Keyframe{{Position: 3, Amplitude: 1, Frequency: 90}}},
		}})
		require.NoError(t, err)
		fields := append([]int64{1, 1, 8, 7, 16, 9, 8, int64(band), 16, 1, 16, 5, 2, 0, 25, 1<<25 - 2, 1, 0, 16, 1}, keyframe...)
		require.Equal(t, kit.Unit(1, 1, 4, 20, kit.Packet(5, kit.Bits(fields...))), got)
	}
	require.Equal(t, kit.Join(kit.Silent(0, mihs.MaxDuration), kit.Silent(0, 1)), w.AppendSilence(nil, 1<<24))
	stated, _ := mihs.Unit(w.AppendInitialization(nil)).Timestamp()
	require.EqualValues(t, 60+1<<24, stated)
}

func TestWriterRefusesWhatWouldWrap(t *testing.T) {
	_, err := mihs.NewWriter(mihs.Metadata{Description: strings.Repeat("x", 256)}, 1000, 1)
	require.ErrorContains(t, err, "256 bytes")
	_, err = mihs.NewWriter(mihs.Metadata{}, 0, 1)
	require.ErrorContains(t, err, "timescale")

	w, _ := mihs.NewWriter(threeBands(), 1000, 20)
	for want, effect := range map[string]mihs.Effect{
		"1.5 is outside -1 to 1": {Keyframes: []mihs.Keyframe{{Amplitude: 1.5}}},
		"NaN":                    {Keyframes: []mihs.Keyframe{{Amplitude: math.NaN()}}},
		"position 16777216":      {Position: 1 << 24},
		"limit of 131071":        {Keyframes: make([]mihs.Keyframe, 30000)},
	} {
		out, err := w.AppendTemporal([]byte{1}, 1, 0, mihs.BandData{Perception: 7, Channel: 9, Effects: []mihs.Effect{effect}})
		require.ErrorContains(t, err, want)
		require.Equal(t, []byte{1}, out)
	}
	_, err = w.AppendTemporal(nil, 1, 0, mihs.BandData{Band: 3})
	require.ErrorContains(t, err, "no such")
}

func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestFalseCountsAllocateNothing(t *testing.T) {
	claims := kit.Init(0, 1000, kit.Packet(1, []byte{0, 0, 1, 0, 0, 255, 255}),
		kit.Packet(2, kit.Bits(8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 16, 65535, 1, 0, 16, 0, 8, 255)))
	require.Less(t, allocated(func() {
		_, err := mihs.ReadMetadata(claims)
		require.Error(t, err)
	}), uint64(16<<10))
}

func FuzzMetadata(f *testing.F) {
	for _, name := range []string{"multi-perception-avatars-devices", "driver-spatial-units", "quirks/description-over-255-bytes"} {
		f.Add(kit.Split(kit.Load(f, name).Bytes)[0][9:])
	}
	f.Add(slices.Repeat(kit.Perception(6, 8000), 40))
	f.Fuzz(func(t *testing.T, packets []byte) {
		m, err := mihs.ReadMetadata(kit.Unit(0, 0, 0, 0, packets))
		items := len(m.Avatars)
		for _, p := range m.Perceptions {
			items += 1 + len(p.Devices) + len(p.Channels)
			for _, c := range p.Channels {
				items += len(c.Bands)
			}
		}
		require.LessOrEqual(t, items, len(packets)/3, "more items than bytes to justify them")
		w, writeErr := mihs.NewWriter(m, 1000, 1)
		if err != nil || writeErr != nil {
			return
		}
		again, err := mihs.ReadMetadata(w.AppendInitialization(nil))
		require.NoError(t, err)
		require.Equal(t, m, again)
	})
}

func ExampleWriter() {
	w, _ := mihs.NewWriter(mihs.Metadata{
		Version: "2025", Profile: "Main", Level: 1,
		Perceptions: []mihs.Perception{{
			Modality: mihs.ModalityVibrotactile, UnitExponent: -3,
			Channels: []mihs.Channel{{Gain: 1, MixingWeight: 1, Bands: []mihs.Band{{Type: mihs.BandTransient}}}},
		}},
	}, 1000, 20)
	stream := w.AppendSilence(w.AppendInitialization(nil), 500)
	tap := mihs.Effect{ID: 1, Keyframes: []mihs.Keyframe{{Amplitude: 0.8, Frequency: 90}}}
	stream, _ = w.AppendTemporal(stream, 20, 0, mihs.BandData{Effects: []mihs.Effect{tap}})

	for u := range mihs.NewScanner().ReadAll(strings.NewReader(string(stream))) {
		fmt.Println(u.Unit.Type(), u.Start, len(slices.Collect(u.Unit.Packets())))
	}
	// Output:
	// initialization 0s 5
	// silent 0s 0
	// temporal 500ms 1
}
