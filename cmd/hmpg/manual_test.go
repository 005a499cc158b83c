package main

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestTheManualPageAndTheDocsHaveEveryFlag(t *testing.T) {
	page, docs := strings.ReplaceAll(manual(), `\-`, "-"), string(kit.Read(t, kit.Root("docs", "files.md")))
	docs += string(kit.Read(t, kit.Root("docs", "command.md")))
	docs += string(kit.Read(t, kit.Root("docs", "mixing.md")))
	require.Contains(t, page, ".TP\n\\fB\\&--gain\\fR \\fIfloat\\fR\n\\&multiply every amplitude by this (default: 1)\n")
	for _, v := range verbs {
		require.Contains(t, docs, "`"+v.name+"`")
		for _, f := range v.flags() {
			require.Contains(t, page, "--"+f.Name)
			require.Contains(t, docs, "`--"+f.Name+"`")
		}
	}
}

func TestCompletion(t *testing.T) {
	for typed, want := range map[string]string{
		"de": "decode\ndevices\n", "help pl": "play\nplot\n", "encode in.wav --d": "--description\n--dtx\n", "encode --taps t": "transient\n", "encode in": "\n",
	} {
		script := fmt.Sprintf(`%sCOMP_WORDS=(hmpg %s) COMP_CWORD=%d; _hmpg; printf '%%s\n' "${COMPREPLY[@]}"`, completion(), typed, len(strings.Fields(typed)))
		output, err := exec.Command("bash", "-c", script).CombinedOutput()
		require.NoError(t, err)
		require.Equal(t, want, string(output), typed)
	}
}
