package physical

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

func TestFullScalesComeBackFromAStreamThoughChannelsShareADevice(t *testing.T) {
	want := []float64{40, 0.2, 10_000, 101_325, 0.000_42, 1e15, 1e-12}
	shared := uint8(0)
	p := mihs.Perception{Devices: []mihs.Device{{Name: "wheel", BodyPartMask: 1 << 16}}}
	for id := range want {
		p.Channels = append(p.Channels, mihs.Channel{ID: uint16(id), DeviceID: &shared})
	}
	m, err := WithFullScales(mihs.Metadata{Perceptions: []mihs.Perception{p}}, want)
	require.NoError(t, err)
	require.Nil(t, p.Devices[0].MaxAmplitude)
	w, err := mihs.NewWriter(m, 1000, 1)
	require.NoError(t, err)
	m, err = mihs.ReadMetadata(w.AppendInitialization(nil))
	require.NoError(t, err)
	require.Equal(t, want, FullScales(m))
	for _, ch := range m.Perceptions[0].Channels {
		device, _ := m.Perceptions[0].DeviceOf(ch)
		require.Equal(t, "wheel", BareName(device.Name))
		require.EqualValues(t, 1<<16, m.Perceptions[0].BodyPartsOf(ch))
	}
}
