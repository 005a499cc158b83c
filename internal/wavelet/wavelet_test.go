package wavelet

import (
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

type vectors struct {
	Blocks []struct {
		Name, Hex     string
		Length, Depth int
		Canonical     bool
		Scale         float64
		Integers      []int32
		Samples       map[int]float64
	}
	Transforms []struct{ Samples, Coefficients []float64 }
}

func load(t *testing.T) (v vectors) {
	require.NoError(t, json.Unmarshal(kit.Read(t, kit.Root("testdata", "wavelet-blocks.json")), &v))
	require.NotEmpty(t, v.Blocks)
	return v
}

func TestBlocksOfMPEGsSoftware(t *testing.T) {
	var d Decoder
	var p packer
	for _, b := range load(t).Blocks {
		want, got, samples := make([]int32, b.Length), make([]int32, b.Length), make([]float64, b.Length)
		copy(want, b.Integers)
		d.Decode(samples, kit.Hex(b.Hex))
		for i, sample := range b.Samples {
			require.InDelta(t, sample, samples[i], 1e-8, b.Name)
		}
		h := d.unpack(kit.Hex(b.Hex), got)
		require.Equal(t, want, got, b.Name)
		if b.Hex != "" {
			require.Equal(t, []any{b.Depth, b.Scale}, []any{h.depth, h.scale()}, b.Name)
		}
		if b.Canonical {
			require.Equal(t, b.Hex, hex.EncodeToString(p.pack(nil, h, want)), b.Name)
		}
	}
}

func TestTransformsOfMPEGsSoftware(t *testing.T) {
	for _, v := range load(t).Transforms {
		forward(v.Samples, make([]float64, len(v.Samples)+2*reach))
		require.InDeltaSlice(t, v.Coefficients, v.Samples, 1e-8)
	}
}

func TestIntegersSurvive(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 7))
	var p packer
	var u unpacker
	for range 3000 {
		h := header{depth: random.IntN(16), code: random.IntN(256)}
		q := make([]int32, MinLength<<random.IntN(5))
		for range random.IntN(len(q)) {
			q[random.IntN(len(q))] = random.Int32N(2<<h.depth) >> random.IntN(8) * (random.Int32N(2)*2 - 1)
		}
		q[random.IntN(len(q))] = 1
		got := make([]int32, len(q))
		require.Equal(t, h, u.unpack(p.pack(nil, h, q), got))
		require.True(t, slices.Equal(q, got))
		size := float64(8 * len(p.pack(nil, h, q)))
		require.InDelta(t, size, new(estimator).bits(h, q, len(q)), 12+size/100)
	}
}
