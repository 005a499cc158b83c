package main

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const maxPayloadType = 127

var hostName = regexp.MustCompile(`^([A-Za-z0-9-]+\.)*[A-Za-z][A-Za-z0-9-]*\.?$`)

var sdpVerb = verb{
	name: "sdp", arguments: "FILE | --answer OFFER", summary: "print a session description, or answer one",
	files: [2]int{0, 1},
	help: `Prints the SDP that a receiver such as sdpdemux needs. It reads only the first unit.
With --answer it answers an offer, or says why that must be refused. A FILE is then what is to be sent.

  hmpg sdp tap.hmpg --host 127.0.0.1 --port 5004 > tap.sdp
  hmpg sdp --answer offer.sdp --host 127.0.0.1 --port 5004`,
	define: defineSDP, readsStreams: true,
}

func defineSDP(flags *pflag.FlagSet) func(*console, []string) error {
	host := flags.String("host", "127.0.0.1", "where the stream is sent: an address or a host name")
	port := flags.Uint16("port", 5004, "the RTP port")
	payloadType := flags.Uint8("pt", 96, "the payload type")
	offer := flags.String("answer", "", "the `file` of an offer to answer; --host and --port are then our own")
	return func(c *console, files []string) error {
		origin, connection, err := addresses(*host)
		switch {
		case *port == 0:
			return usagef("--port 0 would turn the stream off")
		case *payloadType > maxPayloadType:
			return usagef("--pt %d is over the limit of %d", *payloadType, maxPayloadType)
		case err != nil:
			return usageError{err}
		case *offer != "" && flags.Changed("pt"):
			return usagef("an answer keeps the offer's payload type, so leave --pt out")
		case *offer != "":
			return c.answer(*offer, files, sessionLines(origin, connection), int(*port))
		case len(files) == 0:
			return usagef("one FILE is needed, not 0")
		}
		s, err := describeFile(c, files[0], firstUnit)
		if err != nil {
			return err
		}
		if err := payload.CheckPayloadType(*payloadType); err != nil {
			c.warn(err)
		}
		media := fmtp.Media{Port: *port, PayloadType: *payloadType, ClockRate: s.ClockRate, Params: s.params}
		return c.print(sessionLines(origin, connection) + media.String())
	}
}

func sessionLines(origin, connection string) string {
	return fmt.Sprintf("v=0\r\no=- 0 0 IN %s\r\ns=Haptics\r\nc=IN %s\r\nt=0 0\r\n", origin, connection)
}

func (c *console) answer(offerFile string, files []string, head string, port int) error {
	offer, err := c.readSDP(offerFile)
	if err != nil {
		return err
	}
	answerer := session.Answerer{Port: port, Warn: c.warn}
	if len(files) > 0 {
		s, err := describeFile(c, files[0], firstUnit)
		if err != nil {
			return err
		}
		answerer.Stream = s.params
	}
	sections, err := answerer.Answer(offer)
	if err != nil {
		return fmt.Errorf("%s: %w", offerFile, err)
	}
	// RFC 3264 has an answer repeat the offer's times.
	if times := offer.TimeDescriptions; len(times) > 0 {
		head = strings.Replace(head, "\nt=0 0", "\nt="+times[0].Timing.String(), 1)
	}
	return c.print(head + sections)
}

// addresses returns the address type and address for the o= and c= lines.
func addresses(host string) (origin, connection string, err error) {
	address, err := netip.ParseAddr(host)
	address = address.Unmap()
	switch {
	case err != nil && hostName.MatchString(host):
		return "IP4 " + host, "IP4 " + host, nil
	case err != nil || address.Zone() != "":
		return "", "", fmt.Errorf("--host %q is neither an address nor a host name", host)
	case address.Is6() && address.IsMulticast():
		return "IP6 ::1", "IP6 " + address.String(), nil
	case address.Is6():
		return "IP6 " + address.String(), "IP6 " + address.String(), nil
	case address.IsMulticast():
		// SDP wants a TTL here, and udpsink's default is 1.
		return "IP4 127.0.0.1", "IP4 " + address.String() + "/1", nil
	}
	return "IP4 " + address.String(), "IP4 " + address.String(), nil
}
