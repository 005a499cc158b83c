// Command pion sends or receives a haptic stream on loopback with pion/rtp, and
// without GStreamer or cgo.
//
//	pion send FILE
//	pion receive FILE    (until Ctrl-C)
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"os/signal"
	"time"

	"github.com/pion/rtp"

	"github.com/gst-haptics/gst-hmpg/payload"
)

func main() {
	port := flag.Int("port", 5004, "the loopback port")
	clockRate := flag.Int("clock-rate", payload.DefaultClockRate, "the RTP clock rate")
	flag.Parse()
	run := map[string]func(*net.UDPAddr, int, string) error{"send": send, "receive": receive}[flag.Arg(0)]
	if run == nil || flag.NArg() != 2 {
		log.Fatal("usage: pion [-port N] [-clock-rate HZ] send|receive FILE")
	}
	if err := run(&net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: *port}, *clockRate, flag.Arg(1)); err != nil {
		log.Fatal(err)
	}
}

func send(to *net.UDPAddr, clockRate int, path string) error {
	stream, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	conn, err := net.DialUDP("udp", nil, to)
	if err != nil {
		return err
	}
	defer conn.Close()

	start, offset := time.Now(), rand.Uint32()
	header := rtp.Header{Version: 2, PayloadType: 96, SSRC: rand.Uint32(), SequenceNumber: uint16(rand.Uint32())}
	var packetizer *payload.Packetizer
	packetizer = payload.NewPacketizer(clockRate, func(p *payload.Packet) error {
		time.Sleep(time.Until(start.Add(p.Time)))
		header.SequenceNumber++
		header.Marker, header.Timestamp = p.Marker, offset+packetizer.Timestamp(p.Time)
		raw, err := header.Marshal()
		if err == nil {
			_, err = conn.Write(p.AppendPayload(raw))
		}
		return err
	})
	return cmp.Or(packetizer.Push(stream, 0), packetizer.End())
}

// receive has no jitter buffer, so a packet that is overtaken counts as lost.
func receive(at *net.UDPAddr, clockRate int, path string) error {
	conn, err := net.ListenUDP("udp", at)
	if err != nil {
		return err
	}
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	context.AfterFunc(interrupted, func() { _ = conn.Close() })
	fmt.Println("Listening on", at)

	var stream []byte
	depacketizer := payload.NewDepacketizer(clockRate, func(u payload.Unit) { stream = append(stream, u.Data...) })
	datagram := make([]byte, 1<<16)
	for {
		n, err := conn.Read(datagram)
		if errors.Is(err, net.ErrClosed) {
			return os.WriteFile(path, stream, 0o644)
		} else if err != nil {
			return err
		}
		var p rtp.Packet
		if err = p.Unmarshal(datagram[:n]); err == nil {
			err = depacketizer.Push(&payload.Received{
				SSRC: p.SSRC, Sequence: p.SequenceNumber, Timestamp: p.Timestamp, Marker: p.Marker, Payload: p.Payload,
			})
		}
		if err != nil {
			log.Println("dropped:", err)
		}
	}
}
