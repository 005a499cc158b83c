package body

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachBitHasItsName(t *testing.T) {
	want := []string{
		"head-front", "head-back", "head-right", "head-left", "right-chest", "left-chest", "abdomen", "waist", "upper-back", "lower-back",
	}
	for _, part := range []string{"upper-arm", "forearm", "wrist", "palm", "hand-back", "fingers", "thigh", "calf", "sole", "foot-top", "toes"} {
		want = append(want, "right-"+part, "left-"+part)
	}
	for bit, name := range want {
		require.Equal(t, name, Text(1<<bit))
	}
}

func TestAMaskHasTheFewestNamesAndIsReadBack(t *testing.T) {
	for mask, want := range map[uint32]string{
		0: "", 0xffffffff: "whole-body", 0x3f0: "torso", 0x2a0020: "left-chest, left-hand", 0x30300: "back, palms",
	} {
		require.Equal(t, want, Text(mask))
		read, err := Parse(want)
		require.NoError(t, err)
		require.Equal(t, mask, read)
	}
	_, err := Parse("chest,tail")
	require.ErrorContains(t, err, `"tail" is no body part; the names are whole-body, head,`)
}
