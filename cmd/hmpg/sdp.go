package main

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"regexp"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const maxPayloadType = 127

var hostName = regexp.MustCompile(`^([A-Za-z0-9-]+\.)*[A-Za-z][A-Za-z0-9-]*\.?$`)

func sdpCommand(flags *pflag.FlagSet) job {
	host := flags.String("host", "127.0.0.1", "where the stream is sent: an address or a host name")
	port := flags.Uint16("port", 5004, "the RTP port")
	payloadType := flags.Uint8("pt", 96, "the payload type")
	var ptWarning error
	var origin, connection string
	return job{
		check: func() (err error) {
			switch {
			case *port == 0:
				return errors.New("--port 0 would turn the stream off")
			case *payloadType > maxPayloadType:
				return fmt.Errorf("--pt %d is over the limit of %d", *payloadType, maxPayloadType)
			}
			ptWarning = payload.CheckPayloadType(*payloadType)
			origin, connection, err = addresses(*host)
			return err
		},
		extent: func() extent { return firstUnit },
		print: func(w io.Writer, s *stream) error {
			if ptWarning != nil {
				s.warn(ptWarning)
			}
			media := fmtp.Media{Port: *port, PayloadType: *payloadType, ClockRate: s.ClockRate, Params: s.params}
			_, err := fmt.Fprintf(w, "v=0\r\no=- 0 0 IN %s\r\ns=Haptics\r\nc=IN %s\r\nt=0 0\r\n%v", origin, connection, media)
			return err
		},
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
