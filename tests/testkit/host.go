package testkit

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// HostRun is what tests/host reports of a pipeline that has the plugin loaded.
type HostRun struct {
	Rendered   int
	PeakKB     int
	ResidentKB []int
	Delays     []time.Duration
	CPU        time.Duration
	Log        string
}

// RunHost runs a pipeline, repeats times over, in build/host.
func RunHost(pipeline string, repeats int, env ...string) (run HostRun, err error) {
	var log strings.Builder
	cmd := exec.Command(Built("host"), pipeline, strconv.Itoa(repeats))
	cmd.Env, cmd.Stderr = append(append(os.Environ(), PluginEnv()...), env...), &log
	report, err := cmd.Output()
	if err != nil {
		return run, fmt.Errorf("%.300s: %w\n%s", pipeline, err, &log)
	}
	run.CPU, run.Log = cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime(), log.String()
	return run, json.Unmarshal(report, &run)
}

// Built returns a path in the folder that HMPG_BUILD names, or else in build.
func Built(parts ...string) string {
	return filepath.Join(cmp.Or(os.Getenv("HMPG_BUILD"), Root("build")), filepath.Join(parts...))
}

// PluginEnv makes a process load the built plugin, and die of a critical.
func PluginEnv() []string {
	return []string{"GST_PLUGIN_PATH=" + Built(), "GST_REGISTRY=" + Built("registry.bin"), "G_DEBUG=fatal-criticals"}
}

// Framed puts a packet in the form that rtpstreamdepay reads.
func Framed(packet []byte) []byte {
	return append([]byte{byte(len(packet) >> 8), byte(len(packet))}, packet...)
}
