package evdev

import (
	"errors"
	"io/fs"
	"math/bits"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Listing is a pad that can rumble or, if Denied, a node that may not be opened and might.
type Listing struct {
	Identity
	Node, Port string
	Denied     bool
}

// attribute reads what sysfs says of a node, which needs no permission.
func attribute(node, name string) (string, bool) {
	text, err := Kernel.ReadFile("/sys/class/input/" + path.Base(node) + "/device/" + name)
	return strings.TrimSpace(string(text)), err == nil
}

func mayRumble(node string) bool {
	bitmap, known := attribute(node, "capabilities/ff")
	words := strings.Fields(bitmap)
	at := len(words) - 1 - rumble/bits.UintSize
	if !known || at < 0 {
		return !known
	}
	word, _ := strconv.ParseUint(words[at], 16, 64)
	return word>>(rumble%bits.UintSize)&1 == 1
}

// List returns the pads in the order of their nodes.
func List() (pads []Listing) {
	for _, node := range Kernel.Nodes() {
		if !mayRumble(node) {
			continue
		}
		if pad, err := Open(node); err == nil {
			pads = append(pads, Listing{pad.Identity, node, pad.Port, false})
			pad.Close()
		} else if errors.Is(err, fs.ErrPermission) {
			name, _ := attribute(node, "name")
			pads = append(pads, Listing{Identity{Name: name}, node, "", true})
		}
	}
	return pads
}

// ErrNoPad says that nothing that is connected can rumble.
var ErrNoPad = errors.New("no gamepad that can rumble is under /dev/input; " +
	"connect one and, in a container, pass its node in")

// First opens the first pad that can rumble.
func First() (*Pad, error) {
	pads := List()
	if len(pads) == 0 {
		return nil, ErrNoPad
	}
	return Open(pads[max(slices.IndexFunc(pads, func(l Listing) bool { return !l.Denied }), 0)].Node)
}
