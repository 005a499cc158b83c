package simulator

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var runMutants = flag.Bool("mutants", false, "run the search against each fault")

// faults are what the search must be able to find. Each takes one decision out of the product.
var faults = []struct{ name, file, right, wrong string }{
	{"a demuxer's timestamps are believed", "internal/klv/retime.go", "case !r.Live:", "case true:"},
	{"a step of the delay overlaps units", "codec/playout.go", "relation == timeline.Overlap && in.exact:", "false:"},
	{"silent units set the delay", "payload/arrival.go", "= gap, held.effects", "= gap, held.effects || held.timed"},
	{"effects have no timeout", "codec/decoder.go", "timeline.Timeout,", "0 * timeline.Timeout,"},
	{"a filler is a sign of life", "codec/placement.go", "if !in.madeUp && ", "if "},
	{"live KLV commits to a long silent unit", "internal/klv/unwrap.go", "if r.Live && r.primed && u.Type()", "if false && u.Type()"},
	{"silence overtakes an onset", "live/sender.go", "p.OnsetGuard = min", "_ = min"},
	{"a relay sends fillers over its repeats", "payload/silence.go", "if silent.Check() != nil ||", "if p.claimed = Continue; true ||"},
	{"an aggregated repeat makes no run", "live/copies.go", "if !sendsCopies ||", "if s.settings.Aggregate != 0 || !sendsCopies ||"},
	{"each unit of an aggregate is measured", "payload/arrival.go", "c.timeAfter(0)-ticks.ToDuration(int64(at.offset), c.rate))", "c.timeAfter(int64(held.lastOffset)))"},
	{"an aggregate waits to the end", "live/sender.go", "PendingStep(); step > 0", "PendingStep(); step < 0"},
	{"a jump ahead is waited for", "internal/timeline/arrival.go", "if early <= MaxAhead {", "if early = 0; true {"},
	{"the delay falls within an effect", "internal/timeline/room.go", "step := max(off, -stepRoom)", "step := off"},
	{"wobble goes into KLV", "internal/klv/wrap.go", "w.cursor.Place(at, exact)", "w.cursor.Place(at, exact || true)"},
	{"a mixer waits for its clock to come back", "effects/mixer.go", "back > timeline.Wobble", "back > timeline.MaxGap"},
	{"an effect after a pause is cut", "payload/arrival.go", "&& !d.packet.inBacklog", "&& false"},
	{"a jitter buffer is never in doubt", "internal/timeline/smoothed.go", "\tif d.active {\n\t\tm.Delay", "\tif false {\n\t\tm.Delay"},
	{"copies read as loss", "internal/congestion/count.go", "if !c.countsCopies {", "if false {"},
	{"a level is not held", "live/playout.go", "Hold: true", "Hold: false"},
	{"a level is held for ever", "live/hold.go", "l.letGo(share)", "l.letGo(0)"},
	{"a level steps after a seek", "codec/coverage.go", "r.breaks = c.breakPending", "r.breaks = false"},
	{"a loss does not warn", "live/receiver.go", "c.Lost > c.Invalid+c.CRCFailures", "c.Lost < 0"},
}

func TestTheSearchFindsEachFaultThatIsPutBack(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			path := kit.Root(fault.file)
			source := string(kit.Read(t, path))
			require.Equal(t, 1, strings.Count(source, fault.right), "the fault no longer fits %s", fault.file)
			if !*runMutants {
				return
			}
			mutant, overlay := filepath.Join(t.TempDir(), "mutant.go"), filepath.Join(t.TempDir(), "overlay.json")
			replace, err := json.Marshal(map[string]any{"Replace": map[string]string{path: mutant}})
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(overlay, replace, 0o600))
			require.NoError(t, os.WriteFile(mutant, []byte(strings.Replace(source, fault.right, fault.wrong, 1)), 0o600))

			require.True(t, findsFault(t, overlay))
		})
	}
}

// findsFault reports whether a seed fails with an overlay that passes without it.
// A fault that needs a rare case may take more seeds than a usual run has.
func findsFault(t *testing.T, overlay string) bool {
	const mostSeeds = 30_000
	for first := uint64(0); first < mostSeeds; {
		output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", "TestNoSeedBreaksALaw", ".",
			"-first", fmt.Sprint(first), "-seeds", fmt.Sprint(mostSeeds-first), "-shown", "1").CombinedOutput()
		// The output tells a broken law from a failure to build.
		found := regexp.MustCompile(`seed (\d+).*\s+.*`).FindSubmatch(output)
		require.NotNil(t, found, "%s", output)
		seed, err := strconv.ParseUint(string(found[1]), 10, 64)
		require.NoError(t, err)
		if Judge(Draw(seed), Core) == nil {
			t.Logf("%s", found[0])
			return true
		}
		first = seed + 1
	}
	return false
}
