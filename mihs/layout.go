package mihs

// The layouts of the metadata packets, each for reading and for writing.

const (
	realRange = 10000 // every real of the metadata lies within ± this
	noDevice  = 255

	channelHasMask      = 1
	channelHasTargets   = 2
	channelHasDirection = 4
)

func (c *codec) experience(m *Metadata) {
	c.text(&m.Version)
	c.text(&m.Profile)
	number(c, &m.Level, 8)
	c.text(&m.Date)
	c.text(&m.Description)
	c.count(len(m.Perceptions), 8)
	list(c, &m.Avatars, 8, (*codec).avatar)
}

func (c *codec) avatar(a *Avatar) {
	number(c, &a.ID, 8)
	number(c, &a.LevelOfDetail, 8)
	number(c, &a.Type, 8)
	if a.Type == AvatarCustom {
		c.text(&a.Mesh)
	}
}

func (c *codec) perception(p *Perception) {
	number(c, &p.ID, 8)
	number(c, &p.Priority, 8)
	c.text(&p.Description)
	number(c, &p.Modality, 8)
	number(c, &p.AvatarID, 8)
	c.skip(1, 16) // effects in the library
	if hasScheme := c.flag(false); hasScheme {
		c.skip(c.count(0, 8), 8)
	}
	c.signedByte(&p.UnitExponent)
	c.signedByte(&p.PerceptionUnitExponent)
	list(c, &p.Devices, 8, (*codec).device)
	c.count(len(p.Channels), 16)
}

func (c *codec) device(d *Device) {
	number(c, &d.ID, 8)
	c.text(&d.Name)
	number(c, &d.BodyPartMask, 32)
	hasMax, hasMin := c.flag(d.MaxFrequency != nil), c.flag(d.MinFrequency != nil)
	otherReals := 0
	for range 9 { // resonance to custom
		otherReals += c.count(0, 1)
	}
	hasActuator := c.flag(d.Actuator != nil)
	if hasMax {
		c.scaled(present(c, &d.MaxFrequency), 0, realRange, 32)
	}
	if hasMin {
		c.scaled(present(c, &d.MinFrequency), 0, realRange, 32)
	}
	c.skip(otherReals, 32)
	if hasActuator {
		number(c, present(c, &d.Actuator), 4)
	}
}

// channelKey names a channel, whose own id is unique only in its perception.
type channelKey struct {
	perception uint8
	channel    uint16
}

func (c *codec) channel(perception *uint8, ch *Channel) {
	number(c, &ch.ID, 16)
	number(c, perception, 8)
	number(c, &ch.Priority, 8)
	c.text(&ch.Description)
	device := uint8(noDevice)
	if ch.DeviceID != nil {
		device = *ch.DeviceID
	}
	if number(c, &device, 8); device != noDevice {
		store(c, &ch.DeviceID, &device)
	}
	c.scaled(&ch.Gain, -realRange, realRange, 32)
	c.scaled(&ch.MixingWeight, 0, realRange, 32)

	flags := uint8(channelHasMask)
	number(c, &flags, 8)
	if flags&channelHasMask != 0 {
		number(c, &ch.BodyPartMask, 32)
	} else if flags&channelHasTargets != 0 {
		c.skip(3, 8)              // resolution
		c.skip(c.count(0, 8), 8)  // body part targets
		c.skip(c.count(0, 8), 24) // actuators
	}
	if number(c, &ch.SampleRate, 32); ch.SampleRate != 0 {
		number(c, &ch.SampleCount, 32)
	}
	if flags&channelHasDirection != 0 {
		c.skip(3, 8)
	}
	c.skip(c.count(0, 16), 32) // vertices
	c.count(len(ch.Bands), 8)
}

func (c *codec) band(owner *channelKey, b *Band) {
	number(c, &b.ID, 8)
	number(c, &owner.perception, 8)
	number(c, &owner.channel, 16)
	number(c, &b.Priority, 8)
	number(c, &b.Type, 3)
	switch b.Type {
	case BandCurve:
		number(c, &b.Curve, 4)
	case BandWavelet:
		number(c, &b.BlockLength, 8)
	}
	number(c, &b.LowerFrequency, 16)
	number(c, &b.UpperFrequency, 16)
	number(c, &b.EffectCount, 16)
}
