package main

import (
	"fmt"
	"net/netip"
	"regexp"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const maxPayloadType = 127

var hostName = regexp.MustCompile(`^([A-Za-z0-9-]+\.)*[A-Za-z][A-Za-z0-9-]*\.?$`)

var sdpVerb = verb{
	name: "sdp", arguments: "FILE", summary: "print a session description for a stream", files: [2]int{1, 1},
	help: `Prints the SDP that a receiver such as sdpdemux needs. It reads only the first unit.

  hmpg sdp tap.hmpg --host 127.0.0.1 --port 5004 > tap.sdp`,
	define: defineSDP,
}

func defineSDP(flags *pflag.FlagSet) func(*console, []string) error {
	host := flags.String("host", "127.0.0.1", "where the stream is sent: an address or a host name")
	port := flags.Uint16("port", 5004, "the RTP port")
	payloadType := flags.Uint8("pt", 96, "the payload type")
	return func(c *console, files []string) error {
		origin, connection, err := addresses(*host)
		switch {
		case *port == 0:
			return usagef("--port 0 would turn the stream off")
		case *payloadType > maxPayloadType:
			return usagef("--pt %d is over the limit of %d", *payloadType, maxPayloadType)
		case err != nil:
			return usageError{err}
		}
		s, err := describeFile(c, files[0], firstUnit)
		if err != nil {
			return err
		}
		if err := payload.CheckPayloadType(*payloadType); err != nil {
			c.warn(err)
		}
		media := fmtp.Media{Port: *port, PayloadType: *payloadType, ClockRate: s.ClockRate, Params: s.params}
		return c.print(fmt.Sprintf("v=0\r\no=- 0 0 IN %s\r\ns=Haptics\r\nc=IN %s\r\nt=0 0\r\n%v", origin, connection, media))
	}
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
