package main

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const fragmentSize = 1400 - 12 - 2

// format is a payload format, with a way to make equal input for it.
type format struct {
	name      string // as in rtpNAMEpay
	rtpCaps   string
	mediaCaps string
	clockRate int
	marker    bool // on the last packet of a unit
	// unit returns unit number i, of size bytes.
	unit func(i, size int) []byte
	// payloads carry a unit, and add overhead bytes to a small one.
	payloads func(unit []byte) [][]byte
	overhead int
}

func alone(unit []byte) [][]byte { return [][]byte{unit} }

var (
	hmpg = format{
		name: "hmpg", rtpCaps: "media=haptics,encoding-name=HMPG", mediaCaps: "haptics/hmpg,parsed=true", clockRate: 8000, overhead: 1,
		unit: func(i, size int) []byte { return hapticUnit(i, size, 1) },
		payloads: func(unit []byte) [][]byte {
			if len(unit) > fragmentSize {
				return kit.Fragments(unit, fragmentSize)
			}
			return alone(kit.Single(unit))
		},
	}
	klv = format{
		name: "klv", rtpCaps: "media=application,encoding-name=SMPTE336M", mediaCaps: "meta/x-klv,parsed=true", clockRate: 90000,
		marker: true, payloads: alone,
		unit: func(_, size int) []byte {
			return kit.Join(kit.Hex("060e2b34 020b0101 0e010301 01000000"), []byte{byte(size - 17)}, make([]byte, size-17))
		},
	}
	pcmu = format{
		name: "pcmu", rtpCaps: "media=audio,encoding-name=PCMU", clockRate: 8000, payloads: alone,
		unit: func(_, size int) []byte { return make([]byte, size) },
	}
	h264 = format{
		name: "h264", clockRate: 90000, marker: true,
		rtpCaps: `media=video,encoding-name=H264,sprop-parameter-sets="Z0LADdkBQfsBEAAAAwAQAAADA8DxQqSA,aMuMsg=="`,
		unit:    func(_, size int) []byte { return kit.Join([]byte{0x41, 0x9a}, bytes.Repeat([]byte{0x55}, size-2)) },
		payloads: func(unit []byte) (payloads [][]byte) {
			if len(unit) <= fragmentSize {
				return alone(unit)
			}
			for piece := range slices.Chunk(unit[1:], fragmentSize) {
				payloads = append(payloads, kit.Join([]byte{0x5c, 0x01}, piece))
			}
			payloads[0][1] |= 0x80
			payloads[len(payloads)-1][1] |= 0x40
			return payloads
		},
	}
)

func hapticUnit(i, size, ticks int) []byte {
	if i == 0 {
		return kit.Init(0, 1000, kit.Packet(6, make([]byte, size-30)))
	}
	return kit.Unit(kit.TypeTemporal, 0, 0, ticks, kit.Data(size-9, 0x55))
}

// input is a file and how many buffers it must put in the sink.
type input struct {
	path    string
	buffers int
}

// write makes a temporary file of what piece returns for 0 to n-1.
func write(folder string, n int, piece func(i int) []byte) string {
	file, err := os.CreateTemp(folder, "input")
	check(err)
	w := bufio.NewWriter(file)
	for i := range n {
		_, _ = w.Write(piece(i)) // Flush reports
	}
	check(w.Flush())
	check(file.Close())
	return file.Name()
}

// packets writes units as framed RTP packets, a millisecond apart.
func (f format) packets(folder string, units, size int) input {
	var in input
	kinds := [][][]byte{f.payloads(f.unit(0, size)), f.payloads(f.unit(1, size))}
	in.path = write(folder, units, func(i int) (framed []byte) {
		payloads := kinds[min(i, 1)]
		for j, payload := range payloads {
			packet := kit.RTP(1, uint16(in.buffers), uint32(max(i-f.overhead, 0)*f.clockRate/1000), payload)
			if f.marker && j == len(payloads)-1 {
				packet[1] |= 0x80
			}
			framed = append(framed, kit.Framed(packet)...)
			in.buffers++
		}
		return framed
	})
	return in
}

// relay is the main pipeline.
func (f format) relay(in input) trial {
	return trial{fmt.Sprintf("filesrc location=%s ! application/x-rtp-stream,%s,clock-rate=%d ! rtpstreamdepay"+
		" ! rtp%[4]sdepay ! rtp%[4]spay ! fakesink", in.path, f.rtpCaps, f.clockRate, f.name), in.buffers, nil}
}

// paced plays streams of 100-byte units in real time, through payloader and depayloader.
func (f format) paced(folder string, streams, perSecond, seconds int) trial {
	unit := f.unit
	if f.name == hmpg.name {
		unit = func(i, size int) []byte { return hapticUnit(i, size, 1000/perSecond) }
	}
	path := write(folder, perSecond*seconds, func(i int) []byte { return unit(i, 100) })
	from, to := "", ""
	if streams == 1 {
		from, to = "name=from", "name=to"
	}
	one := fmt.Sprintf("appsrc is-live=true format=time caps=%s ! rtp%[2]spay %[3]s ! rtp%[2]sdepay %[4]s ! fakesink async=false ",
		f.mediaCaps, f.name, from, to)
	return trial{strings.Repeat(one, streams), streams * perSecond * seconds, []string{"LIVE_FILE=" + path, fmt.Sprint("LIVE_RATE=", perSecond)}}
}
