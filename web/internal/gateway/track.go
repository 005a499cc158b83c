package gateway

import (
	"encoding/binary"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
)

// A sequence number that is further ahead, or further behind, is of a sender that has started again.
const maxDropout, maxMisorder = 1000, 100

// codecs are those that every browser may have, by their names in SDP.
var codecs = map[string]webrtc.RTPCodecCapability{
	"opus": {MimeType: webrtc.MimeTypeOpus},
	"vp8":  {MimeType: webrtc.MimeTypeVP8},
	"h264": {
		MimeType:    webrtc.MimeTypeH264,
		SDPFmtpLine: "level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42e01f",
	},
}

// track is audio or video, which goes to all viewers with its timestamps unchanged.
type track struct {
	*webrtc.TrackLocalStaticRTP
	codec string
	numbering
	sets parameterSets
}

// numbering gives a browser one run of sequence numbers, whatever starts again or is put in.
type numbering struct {
	begun   bool
	ssrc    uint32
	highest uint16 // This is the sender's own number.
	// The packets from since on are moved by shift, and those that they have overtaken by earlierShift.
	since, shift, earlierShift uint16
}

func (n *numbering) follow(h *rtp.Header) {
	ahead := int16(h.SequenceNumber - n.highest)
	restarted := !n.begun || h.SSRC != n.ssrc || ahead > maxDropout || ahead < -maxMisorder
	if restarted {
		n.shift += n.highest + 1 - h.SequenceNumber
		n.begun, n.ssrc, n.since, n.earlierShift = true, h.SSRC, h.SequenceNumber, n.shift
	}
	if restarted || ahead > 0 {
		n.highest = h.SequenceNumber
	}
	if n.highest-n.since > maxDropout {
		n.since = n.highest - maxDropout // It must not fall so far behind that the numbers wrap.
	}
}

func (n *numbering) moved(sequence uint16) uint16 {
	if int16(sequence-n.since) < 0 {
		return sequence + n.earlierShift
	}
	return sequence + n.shift
}

// insert returns the number of a packet that goes in before the highest.
func (n *numbering) insert() uint16 {
	n.since, n.earlierShift = n.highest, n.shift
	n.shift++
	return n.highest + n.earlierShift
}

// forward returns the packets that viewers get for one of the sender's.
func (t *track) forward(packet *rtp.Packet) (packets []*rtp.Packet) {
	t.follow(&packet.Header)
	packet.Extension, packet.Extensions = false, nil // Their ids were not negotiated with the browser.
	if t.codec == "h264" {
		sets := t.sets.missingBefore(packet)
		if sets != nil && packet.SequenceNumber == t.highest {
			packets = append(packets, &rtp.Packet{Header: packet.Header, Payload: sets})
			packets[0].SequenceNumber, packets[0].Marker, packets[0].Padding = t.insert(), false, false
			packets[0].Header.PaddingSize = 0
		}
	}
	packet.SequenceNumber = t.moved(packet.SequenceNumber)
	return append(packets, packet)
}

// The types of H.264's NAL units, and of the packets of RFC 6184.
const (
	nalTypeMask                 = 0x1f
	nalIDR, nalSPS, nalPPS      = 5, 7, 8
	nalAggregate, nalFragment   = 24, 28
	firstFragment, mostReferred = 0x80, 0x60
)

// parameterSets are the latest of an H.264 stream. Many senders give them once, or
// only in their SDP, and a browser needs them before the key frame that it starts with.
type parameterSets struct {
	sps, pps []byte
	// If sent is set, the frame with this timestamp has had them.
	sent      bool
	timestamp uint32
}

// note keeps a NAL unit if it is a parameter set.
func (p *parameterSets) note(nal []byte) (isSet bool) {
	switch {
	case len(nal) == 0:
		return false
	case nal[0]&nalTypeMask == nalSPS:
		p.sps = nal
	case nal[0]&nalTypeMask == nalPPS:
		p.pps = nal
	default:
		return false
	}
	return true
}

// missingBefore returns an aggregate of the sets, if a packet starts a key frame that has not had them.
func (p *parameterSets) missingBefore(packet *rtp.Packet) (aggregate []byte) {
	startsKeyFrame := false
	for _, nal := range nalUnits(packet.Payload) {
		if p.note(nal) && nal[0]&nalTypeMask == nalSPS {
			p.sent, p.timestamp = true, packet.Timestamp
		}
		startsKeyFrame = startsKeyFrame || nal[0]&nalTypeMask == nalIDR
	}
	if !startsKeyFrame || p.sent && p.timestamp == packet.Timestamp || p.sps == nil || p.pps == nil {
		return nil
	}
	p.sent, p.timestamp = true, packet.Timestamp
	aggregate = []byte{mostReferred | nalAggregate}
	for _, set := range [][]byte{p.sps, p.pps} {
		aggregate = append(binary.BigEndian.AppendUint16(aggregate, uint16(len(set))), set...)
	}
	return aggregate
}

// nalUnits returns those of a payload, none empty. Of a key frame in fragments it returns the first byte alone.
func nalUnits(payload []byte) (units [][]byte) {
	if len(payload) < 2 {
		return nil
	}
	switch payload[0] & nalTypeMask {
	case nalFragment:
		if payload[1]&firstFragment != 0 && payload[1]&nalTypeMask == nalIDR {
			return [][]byte{{nalIDR}}
		}
		return nil
	case nalAggregate:
		for rest := payload[1:]; len(rest) > 2; {
			size := int(binary.BigEndian.Uint16(rest))
			if size == 0 || size > len(rest)-2 {
				break
			}
			units, rest = append(units, rest[2:2+size]), rest[2+size:]
		}
		return units
	}
	return [][]byte{payload}
}
