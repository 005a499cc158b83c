package conformance

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Finding is a rule that a stream breaks.
type Finding struct {
	Rule   string `json:"rule"`
	Detail string `json:"detail,omitempty"` // This describes the first case.
	Offset int64  `json:"offset"`           // This is the byte at which the first unit that breaks the rule starts.
	Units  int    `json:"units"`            // So many units break it.
	// LessSure marks a rule that is known only from reading a later program of MPEG's.
	LessSure bool `json:"less_sure,omitempty"`

	lastOffset int64
}

// Checker takes a stream's units in turn. The zero value is ready.
type Checker struct {
	Findings []Finding // They are in the order in which they were met.
	// File says that the stream is no live one, nor a recording of one.
	File bool

	patterns *patterns
	reader   mihs.Reader
	spatial  map[uint8]bool // This says which perceptions have a modality of distance.
	bands    []mihs.BandType
	offset   int64

	library         map[libraryKey]bool
	initializations int
}

// Damage notes bytes that are no valid unit.
func (c *Checker) Damage(offset int64, cause error) {
	c.offset = offset
	c.require(false, "a stream is whole, valid units", "%v", cause)
}

func (c *Checker) require(holds bool, rule, detail string, args ...any) {
	if holds {
		return
	}
	i := slices.IndexFunc(c.Findings, func(f Finding) bool { return f.Rule == rule })
	if i < 0 {
		c.Findings = append(c.Findings, Finding{rule, fmt.Sprintf(detail, args...), c.offset, 1, false, c.offset})
	} else if f := &c.Findings[i]; f.lastOffset != c.offset {
		f.Units, f.lastOffset = f.Units+1, c.offset
	}
}

// Unit checks the stream's next unit, which starts at a byte.
func (c *Checker) Unit(offset int64, u mihs.Unit) {
	c.offset = offset
	switch u.Type() {
	case mihs.Initialization:
		c.require(!u.Dependent() && u.Duration() == 0, "an initialization unit is independent and has no duration", "")
		c.checkMetadata(u)
	case mihs.Temporal, mihs.Silent:
		c.require(u.Duration() > 0, "a temporal or silent unit has a duration", "")
	}
	c.checkLaterUnit(u)
	effects := 0
	for p := range u.Packets() {
		c.require(u.Type() != mihs.Silent || p.Type() == mihs.PacketTiming,
			"a silent unit holds no packet but timing", "it has one of type %d", p.Type())
		if p.Type() == mihs.PacketData {
			effects += c.checkData(u, p)
		}
	}
	c.require(effects > 0 || u.Type() != mihs.Temporal && u.Type() != mihs.Spatial,
		"a temporal or spatial unit has an effect", "")
}

// patterns belong to a Checker, since as variables of the package they would link regexp into the page's player.
type patterns struct{ year, iso8601 *regexp.Regexp }

func newPatterns() *patterns {
	return &patterns{
		year: regexp.MustCompile(`^\d{4}(-[1-9])?$`),
		iso8601: regexp.MustCompile(`^\d{4}(-?(0[1-9]|1[0-2])(-?(0[1-9]|[12]\d|3[01])` +
			`(T([01]\d|2[0-4])(:?[0-5]\d){0,2}([.,]\d+)?(Z|[+-]\d\d(:?\d\d)?)?)?)?)?$`),
	}
}

func (c *Checker) checkMetadata(u mihs.Unit) {
	if c.patterns == nil {
		c.patterns = newPatterns()
	}
	_, err := c.reader.Initialize(u)
	m := c.reader.Metadata()
	c.require(err == nil, "the metadata can be read", "%v", err)
	c.require(c.patterns.year.MatchString(m.Version), "the version is a year", "it is %q", m.Version)
	c.require(c.patterns.iso8601.MatchString(m.Date), "the date is in the form of ISO 8601", "it is %q", m.Date)
	c.require(m.Profile == mainProfile || m.Profile == simpleProfile,
		"the profile is Main or Simple Parametric", "it is %q", m.Profile)
	c.require(m.Level == 1 || m.Level == 2, "the level is 1 or 2", "it is %d", m.Level)
	err = checkLevel(m, min(cmp.Or(m.Level, 2), 2))
	c.require(err == nil, "the bands and channels are within the level", "%v", err)

	c.checkLaterMetadata(m)

	const simple = "the Simple Parametric profile has no wavelets or composites"
	c.spatial, c.bands = map[uint8]bool{}, c.bands[:0]
	for _, p := range m.Perceptions {
		c.spatial[p.ID] = p.Modality.Spatial()
		composites := slices.ContainsFunc(p.Library, func(e mihs.Effect) bool { return e.Type == mihs.EffectComposite })
		c.require(m.Profile != simpleProfile || !composites,
			simple, "the library of perception %d has a composite", p.ID)
		for _, ch := range p.Channels {
			for _, b := range ch.Bands {
				c.bands = append(c.bands, b.Type)
				c.require(m.Profile != simpleProfile || b.Type != mihs.BandWavelet,
					simple, "band %d has wavelets", b.ID)
				c.require(b.Type == mihs.BandWavelet || u.Timescale() == 1000,
					"bands other than wavelets have the timescale 1000", "it is %d", u.Timescale())
			}
		}
	}
}

// checkData returns how many effects a data packet has.
func (c *Checker) checkData(u mihs.Unit, p mihs.Packet) int {
	data, err := c.reader.Read(u, p)
	c.require(err == nil, "a data packet can be read", "%v", err)
	if err != nil {
		return 1 // One rule is enough for one fault.
	}
	c.checkLaterEffects(data.Perception, data.Effects)
	c.require(c.spatial[data.Perception] == (u.Type() == mihs.Spatial),
		"spatial modalities are in spatial units, and no others are",
		"perception %d is in a %v unit", data.Perception, u.Type())
	for i := 0; i < len(data.Effects) && u.Type() == mihs.Temporal && c.bands[data.Index] != mihs.BandWavelet; i++ {
		position := data.Effects[i].Position
		c.require(int64(position) < int64(u.Duration()),
			"an effect starts before its unit ends", "one starts at tick %d of %d", position, u.Duration())
		c.require(position >= 0 || data.Dependent && u.Dependent(),
			"an effect that began earlier is in a dependent packet and unit", "one starts at tick %d", position)
		c.require(i == 0 || position >= data.Effects[i-1].Position,
			"a packet's effects are in order of position", "band %d has them otherwise", data.Band)
	}
	return len(data.Effects)
}
