// Command pion sends or receives a haptic stream on loopback with pion/rtp, and
// without GStreamer or cgo.
//
//	pion send FILE
//	pion receive FILE    (until Ctrl-C)
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"time"

	"github.com/pion/rtp"

	"github.com/gst-haptics/gst-hmpg/live"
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

	// The whole file is pushed at once, and the sender lets each packet go at its time.
	settings := live.Settings{ClockRate: clockRate, Recorded: true, ConfigInterval: live.None}
	sender := live.NewSender(96, settings, func(packet []byte) error {
		_, err := conn.Write(packet)
		return err
	})
	start := time.Now()
	if err := sender.Push(stream, 0, 0); err != nil {
		return err
	}
	err = sender.End(0)
	for due := sender.Due(); err == nil && due != live.Untimed; due = sender.Due() {
		time.Sleep(time.Until(start.Add(due)))
		err = sender.Wake(time.Since(start))
	}
	return err
}

// receive takes the first stage of a live receiver, which gives the units that a file holds.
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
	arrival := live.NewArrival(clockRate, func(u payload.Unit) { stream = append(stream, u.Data...) })
	arrival.OnWarning = func(err error) { log.Println(err) }
	start := time.Now()
	datagram := make([]byte, 1<<16)
	for {
		n, err := conn.Read(datagram)
		if errors.Is(err, net.ErrClosed) {
			arrival.Wake(time.Since(start) + time.Second) // No packet waits as long.
			return os.WriteFile(path, stream, 0o644)
		} else if err != nil {
			return err
		}
		var p rtp.Packet
		if err := p.Unmarshal(datagram[:n]); err != nil {
			log.Println("dropped:", err)
			continue
		}
		arrival.Push(&payload.Received{
			SSRC: p.SSRC, Sequence: p.SequenceNumber, Timestamp: p.Timestamp, Marker: p.Marker, Payload: p.Payload,
			Time: time.Since(start), HasTime: true,
		})
	}
}
