// Command hmpg-web lets browsers play a sender's haptics, in step with its audio and video.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"math"
	"net"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/base/version"
	"github.com/gst-haptics/gst-hmpg/web/internal/gateway"
)

//go:embed page
var embedded embed.FS

const usage = `Usage: hmpg-web [FLAGS]

Serves a page that plays the RTP of a GStreamer sender: haptics, with Opus and VP8 or H.264 if you
give their ports. Each stream's RTCP goes to the next port. With no flags, this sender works:

  gst-launch-1.0 filesrc location=in.hmpg ! hmpgparse ! rtphmpgpay config-interval=1 ! udpsink host=127.0.0.1 port=5004

`

func main() {
	log.SetFlags(0)
	log.SetPrefix("hmpg-web: ")
	config := gateway.Config{Log: log.Printf}
	listen := pflag.String("listen", "127.0.0.1:8080", "the `address` of the page, in TCP and UDP; off loopback, viewers need a token")
	pflag.StringVar(&config.Address, "rtp-address", "127.0.0.1", "the `address` on which RTP arrives")
	pflag.IntVar(&config.HapticsPort, "haptics-port", 5004, "the `port` of the haptics")
	pflag.IntVar(&config.AudioPort, "audio-port", 0, "the `port` of Opus audio")
	pflag.IntVar(&config.VideoPort, "video-port", 0, "the `port` of the video")
	pflag.StringVar(&config.VideoCodec, "video-codec", "vp8", "the video's `codec`: vp8 or h264")
	pflag.IntVar(&config.ClockRate, "clock-rate", 0, "the haptics' RTP clock in `Hz` (default: the stream's sampling rate, or 8000)")
	pflag.IntVar(&config.ReportPort, "report-port", 0,
		"the sender's `port` for the haptics' receiver reports (default: the one that its RTCP comes from)")
	description := pflag.String("sdp", "", "a session description `file`, in place of the ports, the codec and the clock rate")
	pflag.StringVar(&config.STUN, "stun", "", "the `URL` of a STUN server, such as stun:host:3478 (default: none is contacted)")
	pflag.IntVar(&config.MaxViewers, "max-viewers", 100, "the most viewers at once")
	showVersion := pflag.Bool("version", false, "print the version")
	pflag.Usage = func() { fmt.Fprint(os.Stderr, usage, pflag.CommandLine.FlagUsages()) }
	pflag.Parse()
	if *showVersion {
		fmt.Println("hmpg-web", version.String())
		return
	}
	if err := cmp.Or(readDescription(*description, &config), check(config)); err != nil {
		log.Print(err)
		os.Exit(2)
	}
	if err := serve(*listen, config); err != nil {
		log.Fatal(err)
	}
}

func readDescription(path string, config *gateway.Config) error {
	if path == "" {
		return nil
	}
	if slices.ContainsFunc([]string{"haptics-port", "audio-port", "video-port", "video-codec", "clock-rate"}, pflag.CommandLine.Changed) {
		return errors.New("--sdp gives the ports, the codec and the clock rate, so leave their flags out")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	address := config.Address
	if config.Streams, err = gateway.ReadSDP(text); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	config.Address = address
	return nil
}

func check(config gateway.Config) error {
	switch {
	case pflag.NArg() > 0:
		return fmt.Errorf("%q is no flag; give a session description with --sdp", pflag.Arg(0))
	case config.HapticsPort < 1 || config.MaxViewers < 1 || config.ClockRate < 1 && pflag.CommandLine.Changed("clock-rate"):
		return errors.New("--haptics-port, --max-viewers and --clock-rate must be above 0")
	case config.ReportPort < 0 || config.ReportPort > math.MaxUint16:
		return fmt.Errorf("--report-port %d is no port", config.ReportPort)
	case config.STUN != "" && !strings.HasPrefix(config.STUN, "stun:") && !strings.HasPrefix(config.STUN, "stuns:"):
		return fmt.Errorf("--stun takes a URL such as stun:host:3478, and not %q", config.STUN)
	}
	return nil
}

func serve(address string, config gateway.Config) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	bound := listener.Addr().(*net.TCPAddr)
	media, err := net.ListenUDP("udp", &net.UDPAddr{IP: bound.IP, Port: bound.Port})
	if err != nil {
		return err
	}
	if !bound.IP.IsLoopback() {
		config.Token = rand.Text()
	}
	g, err := gateway.New(config, media)
	if err != nil {
		return err
	}
	defer g.Close()
	printAddresses(bound, config.Token)

	page, _ := fs.Sub(embedded, "page") // The name is valid.
	server := &http.Server{Handler: g.Handler(page), ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, MaxHeaderBytes: 16 << 10}
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(interrupted, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
