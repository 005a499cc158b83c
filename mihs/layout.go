package mihs

// The layouts of the metadata packets, each for reading and for writing.

const (
	realRange = 10000 // Every real of the metadata lies within ± this.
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
	c.count(len(p.Library), 16)
	if c.flag(p.Scheme != "") {
		c.text(&p.Scheme)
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
	reals := [...]**float64{
		&d.MaxFrequency, &d.MinFrequency, &d.ResonanceFrequency, &d.MaxAmplitude, &d.Impedance,
		&d.MaxVoltage, &d.MaxCurrent, &d.MaxDisplacement, &d.Weight, &d.Size, &d.Custom,
	}
	var stated [len(reals)]bool
	for i, field := range reals {
		stated[i] = c.flag(*field != nil)
	}
	hasActuator := c.flag(d.Actuator != nil)
	for i, field := range reals {
		low := 0.0
		if field == &d.Custom {
			low = -realRange
		}
		if stated[i] {
			c.scaled(present(c, field), low, realRange, 32)
		}
	}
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
	if ch.Resolution != nil {
		flags = channelHasTargets
	}
	if ch.Direction != nil {
		flags |= channelHasDirection
	}
	number(c, &flags, 8)
	if flags&channelHasMask != 0 {
		number(c, &ch.BodyPartMask, 32)
	} else if flags&channelHasTargets != 0 {
		c.vector(present(c, &ch.Resolution))
		list(c, &ch.BodyParts, 8, func(c *codec, part *uint8) { number(c, part, 8) })
		list(c, &ch.Actuators, 8, (*codec).vector)
	}
	if number(c, &ch.SampleRate, 32); ch.SampleRate != 0 {
		number(c, &ch.SampleCount, 32)
	}
	if flags&channelHasDirection != 0 {
		c.vector(present(c, &ch.Direction))
	}
	list(c, &ch.Vertices, 16, func(c *codec, vertex *uint32) { number(c, vertex, 32) })
	c.count(len(ch.Bands), 8)
}

func (c *codec) vector(v *Vector) {
	c.signedByte(&v.X)
	c.signedByte(&v.Y)
	c.signedByte(&v.Z)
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
