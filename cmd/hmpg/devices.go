package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/evdev"
)

var devicesVerb = verb{
	name: "devices", summary: "list the gamepads that can rumble",
	help: `Lists each pad's node, for the device property of rumblesink, and those that may not be opened.

  hmpg devices`,
	define: func(*pflag.FlagSet) func(*console, []string) error { return listDevices },
}

func listDevices(c *console, _ []string) error {
	pads := evdev.List()
	if len(pads) == 0 {
		c.say(evdev.ErrNoPad.Error())
	}
	var text strings.Builder
	for _, pad := range pads {
		remark := "wired"
		if pad.Denied {
			remark = "no permission"
			c.warn(errors.New("for permission, " + evdev.UdevAdvice))
		} else if pad.Bluetooth() {
			remark = "Bluetooth"
		}
		fmt.Fprintf(&text, "%s  %q  %s\n", pad.Node, pad.Name, remark)
	}
	return c.print(text.String())
}
