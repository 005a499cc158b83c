package tests

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	module = "github.com/gst-haptics/gst-hmpg"
	bridge = "internal/gst/bridge"
)

// floors lists the folders from the top, as docs/architecture.md does. A folder
// may import from its own floor and those below.
var floors = [][]string{
	{"tests", "examples"},
	{".", "register"},
	{"hmpgparse", "rtphmpgpay", "rtphmpgdepay", "hmpgtestsrc", "rtphdrextoctreeregion", "hmpgdec", "hmpgenc", "hmpgeffectsrc", "hmpgimport", "hmpgklv", "rumblesink"},
	{"caps"},
	{"internal/gst"},
	{bridge},
	{"cmd"},
	{"internal/capsmap", "internal/pcm", "internal/format", "internal/rumble", "internal/evdev", "internal/session",
		"internal/capture", "internal/audit", "internal/vectors"},
	{"live"},
	{"effects", "internal/tap", "internal/motor", "internal/klv", "internal/congestion", "payload", "fmtp", "codec", "octreeroi", "internal/primer", "internal/timeline", "internal/conformance", "internal/spline",
		"internal/wavelet", "internal/physical", "internal/body"},
	{"mihs"},
	{"internal/base", "descriptions"},
}

// floorOf goes by the longest folder that holds the package.
func floorOf(t *testing.T, path string) (floor int) {
	longest := ""
	for i, folders := range floors {
		for _, folder := range folders {
			if strings.HasPrefix(path+"/", folder+"/") && len(folder) > len(longest) {
				floor, longest = i, folder
			}
		}
	}
	require.NotEmpty(t, longest, "%s is on no floor", path)
	return floor
}

func TestImportsPointDown(t *testing.T) {
	t.Parallel()
	listing := newBench(t, nil).run(`go list -f '{{.ImportPath}} {{join .Imports " "}}' ./... 2>/dev/null`)
	require.Contains(t, listing, bridge)
	for line := range strings.Lines(strings.NewReplacer(module+"/", "./", module+" ", "./. ").Replace(listing)) {
		imports := strings.Fields(line)
		importer := strings.TrimPrefix(imports[0], "./")
		floor := floorOf(t, importer)
		for _, path := range imports[1:] {
			imported, ours := strings.CutPrefix(path, "./")
			switch {
			case ours && importer == bridge:
				require.Equal(t, len(floors)-1, floorOf(t, imported), "the bridge knows of %s", imported)
			case ours:
				require.GreaterOrEqual(t, floorOf(t, imported), floor, "%s imports %s", importer, imported)
			case path == "C" && floor > 0:
				require.True(t, slices.Contains([]string{".", bridge}, importer), "%s uses cgo", importer)
			case strings.Contains(path, "go-gst"):
				require.LessOrEqual(t, floor, floorOf(t, bridge), "%s imports %s", importer, path)
			}
		}
	}
}
