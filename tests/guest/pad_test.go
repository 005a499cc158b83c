//go:build guest

package guest

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/evdev"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
)

const ms = time.Millisecond

func open(t *testing.T, node string, warn func(error)) *rumble.Motors {
	motors, err := rumble.Open(node, warn)
	require.NoError(t, err)
	t.Cleanup(motors.Close)
	return motors
}

func levels(reports []report) (text string) {
	for _, r := range reports {
		text += fmt.Sprintf("%d/%d ", r.strong, r.weak)
	}
	return text
}

func TestLevelsRenewalAndTheRepeatedStop(t *testing.T) {
	p := plug(t)
	require.Equal(t, "Simulated pad", evdev.List()[0].Name)
	motors := open(t, "", nil)
	require.Equal(t, 50*ms, motors.Interval(0))
	for _, level := range []rumble.Level{{Strong: 1}, {Weak: 1}, {Strong: 0.5, Weak: 0.255}, {Strong: 0.5, Weak: 0.255}, {Strong: 0.5, Weak: 0.255}} {
		motors.Set(level)
		time.Sleep(50 * ms)
	}
	require.Equal(t, "100/0 0/100 50/25 50/25 50/25 ", levels(p.within(0)))
	motors.Set(rumble.Level{})
	require.Equal(t, "0/0 ", levels(p.within(25*ms)))
	require.Equal(t, "0/0 0/0 ", levels(p.within(100*ms)))
}

func TestASuspendedProcessLeavesTheMotorsStill(t *testing.T) {
	p, player := plug(t), &exec.Cmd{Path: "/init", Args: []string{asPlayer}, Stderr: os.Stderr}
	require.NoError(t, player.Start())
	defer func() { _, _ = player.Process.Kill(), player.Wait() }()
	<-p.reports
	require.Equal(t, strings.Repeat("100/0 ", 10), levels(p.within(510*ms)))
	last := <-p.reports
	require.NoError(t, player.Process.Signal(syscall.SIGSTOP))
	after := p.within(time.Second)
	require.Equal(t, "0/0 ", levels(after))
	t.Log("the motors stopped", after[0].at.Sub(last.at), "after the last update")
	require.InDelta(t, 100*ms, after[0].at.Sub(last.at), float64(15*ms))
}

func TestAnUnpluggedPadIsFoundAgain(t *testing.T) {
	var warnings []error
	p := plug(t)
	node := evdev.List()[0].Node
	motors := open(t, node, func(err error) { warnings = append(warnings, err) })
	motors.Set(rumble.Level{Weak: 1})
	<-p.reports
	p.unplug()
	for range 5 {
		time.Sleep(50 * ms)
		motors.Set(rumble.Level{Weak: 1})
	}
	require.Len(t, warnings, 1)
	require.ErrorIs(t, warnings[0], syscall.ENODEV)
	require.ErrorContains(t, warnings[0], node)

	p = plug(t)
	time.Sleep(time.Second)
	motors.Set(rumble.Level{Weak: 1})
	require.Equal(t, "0/100 ", levels(p.within(25*ms)))
}

func TestNodesThatCannotBeUsed(t *testing.T) {
	plug(t)
	node := evdev.List()[0].Node
	_, err := evdev.Open("/dev/input/event0")
	require.ErrorContains(t, err, "not a force-feedback device", "the keyboard")

	require.NoError(t, syscall.Seteuid(1000))
	listed := evdev.List()
	_, err = evdev.First()
	require.NoError(t, syscall.Seteuid(0))
	require.Equal(t, []evdev.Listing{{Identity: evdev.Identity{Name: "Simulated pad"}, Node: node, Denied: true}}, listed)
	require.ErrorContains(t, err, node+" may not be opened")
}
