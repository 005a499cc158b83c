package conformance

import (
	"net/url"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// These rules are those of a later reader of MPEG's, which was read and not run. So they are less sure.

// bodyPartCodes are the ranges of those that are defined.
var bodyPartCodes = [][2]uint8{{0, 1}, {10, 15}, {20, 24}, {30, 37}, {40, 43}, {50, 62}, {254, 255}}

func (c *Checker) expect(holds bool, rule, detail string, args ...any) {
	known := len(c.Findings)
	c.require(holds, rule, detail, args...)
	if len(c.Findings) > known {
		c.Findings[known].LessSure = true
	}
}

func (c *Checker) checkLaterUnit(u mihs.Unit) {
	if u.Type() == mihs.Initialization {
		c.initializations++
		c.expect(c.initializations == 1 || !c.File, "a file has one initialization unit", "hmpg encode leaves one")
	}
	c.expect(u.Type() != mihs.Spatial || u.Duration() == 0, "a spatial unit has no duration", "")
	for p := range u.Packets() {
		c.expect(p.Type() != mihs.PacketTiming || u.Type() == mihs.Initialization,
			"only an initialization unit has a timing packet", "")
		c.expect(p.Type() <= mihs.PacketInitTiming, "each packet's type is known", "one has type %d", p.Type())
	}
}

func (c *Checker) checkLaterEffects(perception uint8, effects []mihs.Effect) {
	for _, e := range effects {
		c.expect(e.Waveform <= mihs.SawToothDown, "a waveform is from 0 to 4", "one is %d", e.Waveform)
		c.expect(e.Type != mihs.EffectReference || c.library[libraryKey{perception, e.ID}],
			"a reference names an effect of the library", "one names %d", e.ID)
		c.checkLaterEffects(perception, e.Children)
	}
}

type libraryKey struct {
	perception uint8
	id         uint16
}

func (c *Checker) checkLaterMetadata(m mihs.Metadata) {
	for _, a := range m.Avatars {
		c.expect(a.ID > 0, "an avatar's id is above 0", "")
		_, err := url.Parse(a.Mesh)
		isURI := err == nil && a.Mesh != "" && !strings.Contains(a.Mesh, " ")
		c.expect(a.Type != mihs.AvatarCustom || isURI, "a custom avatar's mesh is a URI", "it is %q", a.Mesh)
	}
	c.library = map[libraryKey]bool{}
	for _, p := range m.Perceptions {
		declared := slices.ContainsFunc(m.Avatars, func(a mihs.Avatar) bool { return a.ID == p.AvatarID })
		c.expect(p.AvatarID == 0 || declared, "a perception's avatar is declared", "%d is not", p.AvatarID)
		c.expect(p.Scheme == "" || strings.HasPrefix(p.Scheme, "urn:"), "a scheme begins with urn:", "it is %q", p.Scheme)
		for i, d := range p.Devices {
			repeats := slices.ContainsFunc(p.Devices[:i], func(earlier mihs.Device) bool { return earlier.ID == d.ID })
			c.expect(!repeats, "a perception's devices have different ids", "%d repeats", d.ID)
		}
		for _, e := range p.Library {
			c.library[libraryKey{p.ID, e.ID}] = true
		}
		c.checkLaterEffects(p.ID, p.Library)
		for _, ch := range p.Channels {
			c.checkLaterChannel(ch)
		}
	}
}

func (c *Checker) checkLaterChannel(ch mihs.Channel) {
	if d := ch.Direction; d != nil {
		const least, most = 15_692, 16_572 // The length is about 127.
		square := int(d.X)*int(d.X) + int(d.Y)*int(d.Y) + int(d.Z)*int(d.Z)
		c.expect(square >= least && square <= most, "a direction is a unit vector", "that of channel %d is %v", ch.ID, *d)
	}
	for _, code := range ch.BodyParts {
		defined := slices.ContainsFunc(bodyPartCodes, func(r [2]uint8) bool { return code >= r[0] && code <= r[1] })
		c.expect(defined, "a body part's code is defined", "%d is not", code)
	}
	grid := ch.Resolution
	if grid == nil {
		return
	}
	c.expect(min(grid.X, grid.Y, grid.Z) >= 0, "an actuator resolution is not negative", "it is %v", *grid)
	for _, a := range ch.Actuators {
		within := min(a.X, a.Y, a.Z) >= 0 && a.X <= grid.X && a.Y <= grid.Y && a.Z <= grid.Z
		c.expect(within, "an actuator lies within its resolution", "%v is outside %v", a, *grid)
	}
}
