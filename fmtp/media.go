package fmtp

import "fmt"

// Media is a haptics stream in a session description.
type Media struct {
	Port        uint16
	PayloadType uint8
	ClockRate   int
	Params      Params
}

// String returns the m=, a=rtpmap and, if any parameter is stated, a=fmtp
// lines for RTP/AVP, each ended by CRLF.
func (m Media) String() string {
	lines := fmt.Sprintf("m=haptics %d RTP/AVP %d\r\na=rtpmap:%[2]d hmpg/%d\r\n", m.Port, m.PayloadType, m.ClockRate)
	if params := m.Params.String(); params != "" {
		lines += fmt.Sprintf("a=fmtp:%d %s\r\n", m.PayloadType, params)
	}
	return lines
}
