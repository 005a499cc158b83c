package tests

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var (
	listedElement     = regexp.MustCompile(`(?m)^  (\w+): `)
	inspectedProperty = regexp.MustCompile(`(?m)^  ([a-z-]+) +: .*\n +flags: (.*)\n +(.*)`)
	inspectedDefault  = regexp.MustCompile(`Default: +(?:\d+, )?"?([^" ]*)`)
	inspectedSignal   = regexp.MustCompile(`(?m)^  "([a-z-]+)" -> |^  "([a-z-]+)" : `)
	documentedRow     = regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\| `?([^|`]*?)`? ?\\|")
)

// inspect returns an element's properties with their defaults, and its signals. A mark stands before those that are taken at the start.
func inspect(b *bench, element string) map[string]string {
	text, members := b.run("gst-inspect-1.0 "+element), map[string]string{}
	for _, p := range inspectedProperty.FindAllStringSubmatch(text, -1) {
		if members[p[1]] = append(inspectedDefault.FindStringSubmatch(p[3]), "", "")[1]; strings.Contains(p[2], "only in NULL or READY") {
			members[p[1]] += " †"
		}
	}
	for _, s := range inspectedSignal.FindAllStringSubmatch(text, -1) {
		members[s[1]+s[2]] = "signal"
	}
	return members
}

func TestTheReferenceHasEveryPropertyAndSignalOfThePlugin(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	page := string(kit.Read(t, kit.Root("docs", "elements.md")))
	plugin := b.run("gst-inspect-1.0 hmpg")
	require.Regexp(t, `Origin URL +https://`, plugin)
	// These stock elements have what the base classes give.
	stock := map[string]string{
		"hmpgparse": "ac3parse", "hmpgimport": "ac3parse", "rtphmpgpay": "rtpklvpay", "rtphmpgdepay": "rtpklvdepay",
		"hmpgtestsrc": "fdsrc", "hmpgeffectsrc": "fdsrc", "rumblesink": "fdsink",
	}
	elements := listedElement.FindAllStringSubmatch(plugin, -1)
	require.Len(t, elements, 12)
	for _, listed := range elements {
		element := listed[1]
		_, section, found := strings.Cut(page, "\n## "+element+"\n")
		require.True(t, found, element)
		section, _, _ = strings.Cut(section, "\n## ")
		members, documented, inherited := inspect(b, element), map[string]string{}, map[string]string{"name": "", "parent": ""}
		if stock[element] != "" {
			inherited = inspect(b, stock[element])
		}
		for _, row := range documentedRow.FindAllStringSubmatch(strings.NewReplacer("` †", " †`", "| † |", "|  † |").Replace(section), -1) {
			if documented[row[1]] = row[2]; members[row[1]] == "signal" {
				documented[row[1]] = "signal"
			}
		}
		for name := range inherited {
			if _, stated := documented[name]; !stated {
				delete(members, name)
			}
		}
		require.Equal(t, members, documented, element)
	}
}
