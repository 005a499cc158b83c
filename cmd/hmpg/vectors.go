package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/internal/vectors"
)

// vectorPause lets a receiver see that one sender has ended before the next begins.
const vectorPause = time.Second

var vectorsVerb = verb{
	name: "vectors", arguments: "DIR|HOST:PORT", summary: "write or send a test suite for receivers", files: [2]int{1, 1},
	needs: "one DIR or HOST:PORT is needed",
	help: `Writes small captures, each with its SDP and the units and samples that a receiver must make of it.
index.tsv says what each tests. Given an address, it sends them there, a second apart.

  hmpg vectors suite
  hmpg vectors 127.0.0.1:5004 --only mtap`,
	define: defineVectors,
}

func defineVectors(flags *pflag.FlagSet) func(*console, []string) error {
	only := flags.StringSlice("only", nil, "the `names` of the vectors to take, from the index")
	return func(c *console, arguments []string) error {
		suite := vectors.All()
		for _, name := range *only {
			if !slices.ContainsFunc(suite, func(v vectors.Vector) bool { return v.Name == name }) {
				return usagef("no vector is named %q; index.tsv lists them", name)
			}
		}
		if len(*only) > 0 {
			suite = slices.DeleteFunc(suite, func(v vectors.Vector) bool { return !slices.Contains(*only, v.Name) })
		}
		target := arguments[0]
		if !strings.Contains(target, ":") || strings.ContainsAny(target, `/\`) {
			return writeVectors(target, suite)
		}
		if _, _, err := splitAddress(target); err != nil {
			return err
		}
		return c.untilInterrupted(func(ctx context.Context) error { return c.sendVectors(ctx, target, suite) })
	}
}

func writeVectors(folder string, suite []vectors.Vector) error {
	index := []byte("name\tsection\ttests\n")
	files := map[string][]byte{}
	for _, v := range suite {
		index = fmt.Appendf(index, "%s\t%s\t%s\n", v.Name, v.Section, v.Tests)
		var packets bytes.Buffer
		if err := capture.Write(&packets, v.Datagrams); err != nil {
			return err
		}
		samples, err := samplesOf(v)
		if err != nil {
			return err
		}
		var list []byte
		for _, u := range v.Units {
			list = fmt.Appendf(list, "%d %x\n", u.Timestamp, []byte(u.Unit))
		}
		params, _ := fmtp.FromUnit(v.Units[0].Unit) // The unit is our own.
		params.SilenceSuppression = &v.Suppresses
		media := fmtp.Media{Port: vectors.Port, PayloadType: vectors.PayloadType, ClockRate: v.ClockRate, Params: params}
		files[v.Name+".sdp"] = []byte(sessionLines("IP4 127.0.0.1", "IP4 127.0.0.1") + media.String())
		files[v.Name+".pcap"], files[v.Name+".units"], files[v.Name+".wav"] = packets.Bytes(), list, samples
	}
	files["index.tsv"] = index
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func samplesOf(v vectors.Vector) ([]byte, error) {
	var format codec.Format
	var raw []byte
	decoder := codec.NewDecoder(func(b *codec.Block) error {
		format, raw = b.Format, codec.AppendS16(raw, b.Samples, 1)
		return nil
	})
	for _, u := range v.Units {
		if err := decoder.Add(u.Unit, time.Duration(u.Start)*time.Millisecond, false); err != nil {
			return nil, err
		}
	}
	err := decoder.End()
	return append(wav.Header(format, int64(len(raw))), raw...), err
}

func (c *console) sendVectors(ctx context.Context, address string, suite []vectors.Vector) error {
	to, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return err
	}
	socket, err := net.ListenUDP("udp", nil)
	if err != nil {
		return err
	}
	defer func() { _ = socket.Close() }() // Nothing waits to be written.
	began := time.Now()
	for _, v := range suite {
		for i, d := range v.Datagrams {
			select {
			case <-ctx.Done():
				return errInterrupted
			case <-time.After(time.Until(began.Add(d.At - v.Datagrams[0].At))):
			}
			if i == 0 {
				c.say(fmt.Sprintf("%s: %s", v.Name, v.Tests))
			}
			if _, err := socket.WriteToUDP(d.Data, to); err != nil {
				return err
			}
		}
		began = time.Now().Add(vectorPause)
	}
	return nil
}
