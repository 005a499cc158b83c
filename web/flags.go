package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"math"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/web/internal/gateway"
)

const usage = `Usage: hmpg-web [FLAGS]

Serves a page that plays the RTP of a GStreamer sender: haptics, with Opus and VP8 or H.264 if you
give their ports. Each stream's RTCP goes to the next port. With no flags, this sender works:

  hmpg send in.hmpg 127.0.0.1:5004

`

// options are the flags.
type options struct {
	gateway.Config
	listen, rtpAddress, description string
	stun, publicURL                 string
	certificate, key                string
	version                         bool

	tls *tls.Config // This is nil for plain HTTP.
}

func readFlags() *options {
	o := &options{Config: gateway.Config{Log: log.Printf}}
	pflag.StringVar(&o.listen, "listen", "127.0.0.1:8080",
		"the `address` of the page, in TCP and UDP; off loopback, viewers need a token")
	pflag.StringVar(&o.publicURL, "public-url", "",
		"the `URL` at which viewers reach the page, behind a proxy or NAT; they then need a token")
	pflag.StringVar(&o.certificate, "tls-cert", "", "a PEM `file` of certificates, with which to serve HTTPS")
	pflag.StringVar(&o.key, "tls-key", "", "the PEM `file` of their private key")
	pflag.StringVar(&o.stun, "stun", "",
		"the `URL` of a STUN server that tells the public address, such as stun:host:3478 (default: none is contacted)")
	pflag.IntVar(&o.MaxViewers, "max-viewers", 100, "the most viewers at once")

	pflag.StringVar(&o.rtpAddress, "rtp-address", "127.0.0.1", "the `address` on which RTP arrives")
	pflag.IntVar(&o.Haptics.Port, "haptics-port", 5004, "the `port` of the haptics")
	pflag.IntVar(&o.Audio.Port, "audio-port", 0, "the `port` of Opus audio")
	pflag.IntVar(&o.Video.Port, "video-port", 0, "the `port` of the video")
	pflag.StringVar(&o.VideoCodec, "video-codec", "vp8", "the video's `codec`: vp8 or h264")
	pflag.IntVar(&o.ClockRate, "clock-rate", 0,
		"the haptics' RTP clock in `Hz` (default: the stream's sampling rate, or 8000)")
	pflag.IntVar(&o.ReportPort, "report-port", 0,
		"the sender's `port` for the haptics' receiver reports (default: the one that its RTCP comes from)")
	pflag.StringVar(&o.description, "sdp", "",
		"a session description `file`, in place of the address, the ports, the codec and the clock rate")
	pflag.BoolVar(&o.version, "version", false, "print the version")
	pflag.Usage = func() { fmt.Fprint(os.Stderr, usage, pflag.CommandLine.FlagUsages()) }
	pflag.Parse()
	return o
}

// complete reads what the flags name, and refuses what is wrong with them.
func (o *options) complete() error {
	for _, step := range []func() error{o.readDescription, o.check, o.readAddresses, o.readCertificate} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (o *options) readDescription() error {
	if o.description == "" {
		return nil
	}
	given := []string{"haptics-port", "audio-port", "video-port", "video-codec", "clock-rate"}
	if slices.ContainsFunc(given, pflag.CommandLine.Changed) {
		return errors.New("--sdp gives the ports, the codec and the clock rate, so leave their flags out")
	}
	text, err := os.ReadFile(o.description)
	if err != nil {
		return err
	}
	o.Streams, err = gateway.ReadSDP(text)
	if err != nil {
		return fmt.Errorf("%s: %w", o.description, err)
	}
	return nil
}

func (o *options) check() error {
	o.VideoCodec = strings.ToLower(o.VideoCodec)
	ports := []int{o.Haptics.Port, o.Audio.Port, o.Video.Port}
	followsAnother := func(port int) bool { return port > 1 && slices.Contains(ports, port-1) }
	switch {
	case slices.ContainsFunc(ports, followsAnother):
		return errors.New("the streams' ports must be two or more apart, since each one's RTCP takes the next")
	case pflag.NArg() > 0:
		return fmt.Errorf("%q is no flag; give a session description with --sdp", pflag.Arg(0))
	case o.Haptics.Port < 1 || o.MaxViewers < 1 || o.ClockRate < 1 && pflag.CommandLine.Changed("clock-rate"):
		return errors.New("--haptics-port, --max-viewers and --clock-rate must be above 0")
	case o.ReportPort < 0 || o.ReportPort > math.MaxUint16:
		return fmt.Errorf("--report-port %d is no port", o.ReportPort)
	case o.VideoCodec != "vp8" && o.VideoCodec != "h264" && o.description == "":
		return fmt.Errorf("the video codec %q is neither vp8 nor h264", o.VideoCodec)
	}
	return nil
}

func (o *options) readAddresses() (err error) {
	for _, stream := range []*gateway.Stream{&o.Haptics, &o.Audio, &o.Video} {
		switch {
		case stream.Address == "" || pflag.CommandLine.Changed("rtp-address"):
			stream.Address = o.rtpAddress
		case !canReceiveOn(stream.Address):
			log.Printf("%s is no address of this machine, so port %d is opened on %s; --rtp-address changes that",
				stream.Address, stream.Port, o.rtpAddress)
			stream.Address = o.rtpAddress
		}
	}
	if o.stun != "" {
		o.STUN, err = gateway.ResolveSTUN(o.stun)
	}
	if o.publicURL != "" && err == nil {
		o.PublicURL, err = gateway.ParsePublicURL(o.publicURL)
	}
	return err
}

func canReceiveOn(address string) bool {
	resolved, err := net.ResolveIPAddr("ip", address)
	if err != nil {
		return false
	}
	ip := resolved.IP
	return ip.IsLoopback() || ip.IsMulticast() || slices.ContainsFunc(gateway.MachineAddresses(), ip.Equal)
}

func (o *options) readCertificate() error {
	if o.certificate == "" && o.key == "" {
		return nil
	}
	if o.certificate == "" || o.key == "" {
		return errors.New("--tls-cert and --tls-key go together")
	}
	pair, err := tls.LoadX509KeyPair(o.certificate, o.key)
	if err != nil {
		return fmt.Errorf("cannot use --tls-cert and --tls-key: %w", err)
	}
	o.tls = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	return nil
}
