package vectors

import (
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

type recipe struct {
	name, section, tests string
	build                func(*builder)
}

// around puts something between a stream's start and two more units, which show that a receiver has kept its time.
func around(middle func(*builder)) func(*builder) {
	return func(b *builder) {
		b.singles(b.initialization(), b.tone())
		middle(b)
		b.singles(b.tone(), b.tone())
	}
}

// dressed changes every packet of a plain stream.
func dressed(dress func(packet []byte) []byte) func(*builder) {
	return func(b *builder) {
		b.dress = dress
		around(func(b *builder) { b.fragmented(b.tone(), 2) })(b)
	}
}

// dropped sends what a unit has become, of which a receiver must use nothing.
func dropped(payloads func(Unit) [][]byte) func(*builder) {
	return around(func(b *builder) {
		u := b.tone()
		b.send(u, payloads(u)...)
	})
}

func malformed(payloads func(Unit) [][]byte) func(*builder) {
	return func(b *builder) {
		b.Faulty = true
		dropped(payloads)(b)
	}
}

func losing(index int) func(*builder) {
	return dropped(func(u Unit) [][]byte {
		payloads := fragmentPayloads(u, 3)
		payloads[index] = nil
		return payloads
	})
}

// withFlag sets a bit of the RTP header's first byte, and puts bytes after that header.
func withFlag(flag byte, inserted ...byte) func([]byte) []byte {
	return func(packet []byte) []byte {
		packet[0] |= flag
		return slices.Insert(packet, 12, inserted...)
	}
}

func padded(packet []byte) []byte { return append(withFlag(0x20)(packet), 0, 0, 0, 4) }

var recipes = []recipe{
	{"single", "5.3.1", "one unit in each packet", around(func(*builder) {})},
	{"dependent", "5.2", "one effect in three units, two with D set", around(func(b *builder) {
		b.singles(b.longTone(3)...)
	})},
	{"layer", "5.2", "a unit of layer 3 plays like any other", around(func(b *builder) {
		u := b.tone()
		u.SetLayer(3)
		b.singles(u)
	})},
	{"silence", "5.1", "silent units, and the marker after them", around(func(b *builder) {
		b.singles(b.silence(), b.silence())
		b.marker = true
	})},
	{"suppression", "5.4", "one silent unit stands for five, and no packet is missing", around(func(b *builder) {
		b.singles(b.silence())
		b.now, b.marker, b.Suppresses = b.now+4*unitTicks, true, true
	})},
	{"repeated-initialization", "5.4", "the initialization unit comes again", around(func(b *builder) {
		b.singles(b.initialization())
	})},
	{"late-start", "4.2", "units before the first initialization unit cannot be played", func(b *builder) {
		b.now = -2 * unitTicks
		for range 2 {
			u := b.tone()
			b.send(u, singlePayload(u))
		}
		around(func(*builder) {})(b)
	}},
	{"fragments", "5.3.2", "a unit in two fragments, and one in five", around(func(b *builder) {
		b.fragmented(b.tone(), 2)
		b.fragmented(b.tone(), 5)
	})},
	{"fragmented-initialization", "5.3.2", "the first unit comes in fragments", func(b *builder) {
		b.fragmented(b.initialization(), 3)
		b.singles(b.tone(), b.tone())
	}},
	{"reserved-bits", "5.3.2", "the reserved bits of an FU header are ignored", around(func(b *builder) {
		u := b.tone()
		payloads := fragmentPayloads(u, 2)
		payloads[0][1] |= 0x38
		b.send(u, payloads...)
		b.expect(u)
		b.Faulty = true
	})},
	{"stap", "5.3.3", "the initialization unit and a temporal one in a STAP", func(b *builder) {
		b.aggregated(stap, b.initialization(), b.tone())
		b.singles(b.tone(), b.tone())
	}},
	{"mtap", "5.3.3", "three units with their offsets in an MTAP", around(func(b *builder) {
		b.aggregated(mtap, b.tone(), b.tone(), b.tone())
	})},
	{"mtap-gap", "5.3.3", "an MTAP's offsets leave time between its units", around(func(b *builder) {
		first := b.tone()
		b.now, b.Suppresses = b.now+2*unitTicks, true
		b.aggregated(mtap, first, b.tone())
	})},
	{"clock-90000", "7", "the clock rate is that of the SDP", func(b *builder) {
		b.ClockRate = 90_000
		around(func(b *builder) { b.aggregated(mtap, b.tone(), b.tone()) })(b)
	}},
	{"sequence-wraps", "5.1", "the sequence number wraps among a unit's fragments", func(b *builder) {
		b.sequence = 1<<16 - 3
		around(func(b *builder) { b.fragmented(b.tone(), 3) })(b)
	}},
	{"timestamp-wraps", "5.1", "the timestamp wraps within an MTAP", func(b *builder) {
		b.firstTimestamp = 1<<32 - 300
		around(func(b *builder) { b.aggregated(mtap, b.tone(), b.tone()) })(b)
	}},
	{"padding", "5.3", "RTP padding is no part of a unit or a fragment", dressed(padded)},
	{"csrcs", "5.1", "two CSRCs follow the RTP header", dressed(withFlag(2, 0, 0, 0, 1, 0, 0, 0, 2))},
	{"extension", "5.1", "a header extension is skipped", dressed(withFlag(0x10, 0xbe, 0xde, 0, 1, 0xe0, 7, 0, 0))},
	{"copies", "5.1", "every packet comes twice, and plays once", func(b *builder) {
		around(func(b *builder) { b.fragmented(b.tone(), 2) })(b)
		for i := len(b.Datagrams) - 1; i >= 0; i-- {
			b.Datagrams = slices.Insert(b.Datagrams, i, b.Datagrams[i])
		}
	}},
	{"lost-unit", "8", "a lost unit leaves its time silent", dropped(func(Unit) [][]byte { return [][]byte{nil} })},
	{"lost-first-fragment", "5.3.2", "a unit without its first fragment is lost", losing(0)},
	{"lost-middle-fragment", "5.3.2", "a unit without its middle fragment is lost", losing(1)},
	{"lost-last-fragment", "5.3.2", "a unit without its last fragment is lost", losing(2)},
	{"ut-0", "5.3", "UT 0 is unassigned, so the packet is dropped", malformed(func(u Unit) [][]byte {
		return [][]byte{append([]byte{0}, u.Unit...)}
	})},
	{"header-alone", "5.3.1", "a packet with only a payload header is dropped", malformed(func(u Unit) [][]byte {
		return [][]byte{singlePayload(u)[:1]}
	})},
	{"short-unit", "8", "a unit that is shorter than it says is dropped", malformed(func(u Unit) [][]byte {
		return [][]byte{singlePayload(u)[:len(u.Unit)]}
	})},
	{"start-and-end", "5.3.2", "a fragment with both FUS and FUE is dropped", malformed(func(u Unit) [][]byte {
		return fragmentPayloads(u, 1)
	})},
	{"nested-fragments", "5.3.2", "fragments of UT 7 are dropped", malformed(func(u Unit) [][]byte {
		payloads := fragmentPayloads(u, 2)
		payloads[0][1], payloads[1][1] = start|fragment, end|fragment
		return payloads
	})},
	{"short-aggregate", "5.3.3", "a STAP that ends inside its unit is dropped", malformed(func(u Unit) [][]byte {
		return [][]byte{aggregatePayload(stap, u)[:len(u.Unit)]}
	})},
	{"wrong-crc", "8", "a unit whose CRC does not hold is dropped", malformed(func(u Unit) [][]byte {
		crc16 := []byte{byte(mihs.PacketCRC16) << 2, 0, 2 << 1, 0x12, 0x34}
		u.Unit = slices.Insert(u.Unit, mihs.HeaderSize, crc16...)
		length := len(u.Unit) - mihs.HeaderSize
		u.Unit[7], u.Unit[8] = byte(length>>4), byte(length<<4)
		return [][]byte{singlePayload(u)}
	})},
}

// All returns the suite, which is the same each time.
func All() (suite []Vector) {
	for i, r := range recipes {
		b := newBuilder(Vector{Name: r.name, Section: r.section, Tests: r.tests, ClockRate: 8000}, 0x9993_0001+uint32(i))
		r.build(b)
		suite = append(suite, b.Vector)
	}
	return suite
}
