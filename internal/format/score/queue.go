package score

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxPacketBytes is below the format's limit by the most that one estimate can miss.
const maxPacketBytes = 130_000

// queue is what remains to be written of one band.
type queue struct {
	Band
	pieces []Effect
	sent   int   // So many keys of the first piece have been sent.
	sounds int64 // What has been sent plays until this tick.
	id     uint16
}

// effects returns how many effects the pieces make up.
func (q *queue) effects() (n int) {
	for _, e := range q.pieces {
		if e.continues == 0 {
			n++
		}
	}
	return n
}

func (q *queue) startsBlock(tick int64) bool {
	return q.Type == mihs.BandWavelet && len(q.pieces) > 0 && q.pieces[0].Start == tick
}

// appendData appends the band's packets for a unit. The last unit takes all that is left.
// sent is shown each effect that has a part in them.
func (q *queue) appendData(data []mihs.BandData, at, end int64, last bool, sent func(*Effect)) []mihs.BandData {
	room := 0
	for len(q.pieces) > 0 && (q.pieces[0].Start < end || last && q.Type != mihs.BandWavelet) {
		e := &q.pieces[0]
		due := len(e.Keys)
		// A decoder remembers few effects, so one that others overtake is sent whole.
		overtaken := len(q.pieces) > 1 && q.pieces[1].Start < max(e.end(), end)
		if wraps := e.end()-e.Start > maxOffset; !last && !overtaken && !wraps {
			due = e.due(q.Band.Band, q.sent, end)
		}
		if due > q.sent || len(e.Keys) == 0 {
			piece := e.lower(q.id, at, e.Keys[q.sent:due])
			size := 12 + 6*len(piece.Keyframes)
			if room -= size; room < 0 || q.Type == mihs.BandWavelet {
				data, room = append(data, q.data(nil)), maxPacketBytes-size
			}
			if q.Type == mihs.BandWavelet {
				piece.Position = 0
			}
			data[len(data)-1].Effects = append(data[len(data)-1].Effects, piece)
			q.sounds = max(q.sounds, e.end())
			sent(e)
		}
		if q.sent = due; due < len(e.Keys) {
			break
		}
		if q.pieces, q.sent = q.pieces[1:], 0; len(q.pieces) == 0 || q.pieces[0].continues == 0 {
			q.id++
		}
	}
	return data
}

func (b Band) data(effects []mihs.Effect) mihs.BandData {
	return mihs.BandData{Perception: b.Perception.ID, Channel: b.Channel.ID, Band: b.ID, Effects: effects}
}

// lower returns some keys of an effect as they stand in a unit that starts at a tick.
func (e *Effect) lower(id uint16, unitStart int64, keys []Key) mihs.Effect {
	piece := e.Effect
	piece.Position = int32(min(max(e.Start-e.continues-unitStart, math.MinInt32), math.MaxInt32))
	if e.Type == mihs.EffectBasis {
		piece.ID = id
	}
	for _, k := range keys {
		k.Position, k.Amplitude = uint16(k.Offset+e.continues), min(k.Amplitude, 1)
		piece.Keyframes = append(piece.Keyframes, k.Keyframe)
	}
	return piece
}

func spatialData(b Band) []mihs.BandData {
	var effects []mihs.Effect
	for i, e := range b.Spatial {
		effects = append(effects, e.lower(uint16(i), 0, e.Keys))
	}
	if len(effects) == 0 {
		return nil
	}
	return []mihs.BandData{b.data(effects)}
}
