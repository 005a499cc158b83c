package capsmap_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

func initialization(t *testing.T, timescale uint32) mihs.Unit {
	w, err := mihs.NewWriter(conformance.Metadata(), timescale, 32)
	require.NoError(t, err)
	return w.AppendInitialization(nil)
}

func TestJoinChoosesTheInitializationUnit(t *testing.T) {
	ours, other := initialization(t, 1000), initialization(t, 8000)
	damaged := other[:len(other)-1]
	silent := mihs.AppendSilent(nil, 32, false)
	for name, c := range map[string]struct {
		known    mihs.Unit
		switched bool
		declared capsmap.Stream
		input    []byte
		want     mihs.Unit
		err      error
	}{
		"the input brings its own": {declared: capsmap.Stream{Header: other}, input: ours},
		"the caps have the first":  {declared: capsmap.Stream{Header: ours}, input: silent, want: ours},
		"nobody has one":           {input: silent, err: capsmap.ErrNoInitialization},
		"the caps repeat it":       {known: ours, declared: capsmap.Stream{Header: ours}, input: silent, want: ours},
		"the caps have another":    {known: ours, declared: capsmap.Stream{Header: other}, input: silent, want: other},
		"the caps say nothing":     {known: ours, input: silent, want: ours},
		"the caps have a damaged one": {
			known: ours, declared: capsmap.Stream{Header: damaged}, input: silent, want: ours,
		},
		"the caps have another timescale": {
			known: ours, declared: capsmap.Stream{Timescale: 8000}, input: silent, err: capsmap.ErrNoInitialization,
		},
		"another stream has one": {
			known: ours, switched: true, declared: capsmap.Stream{Header: other}, input: silent, want: other,
		},
		"another stream has none": {known: ours, switched: true, input: silent, err: capsmap.ErrNoInitialization},
	} {
		t.Run(name, func(t *testing.T) {
			p := payload.NewPacketizer(8000, func(*payload.Packet) error { return nil })
			if c.known != nil {
				require.NoError(t, p.Join(c.known, 0))
			}
			var j capsmap.Joiner
			j.StartStream("first")
			if c.switched {
				j.StartStream("second")
			}
			require.NoError(t, j.Join(p, nil, c.declared, 0))
			require.True(t, j.Unsure(), "an empty input decides nothing")

			require.ErrorIs(t, j.Join(p, c.input, c.declared, 0), c.err)
			require.Equal(t, string(c.want), string(p.Initialization()))
			require.False(t, j.Unsure())
		})
	}
}
