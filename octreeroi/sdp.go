package octreeroi

import (
	"fmt"
	"regexp"
	"strconv"
)

// URI names the header extension.
const URI = "urn:ietf:params:rtp-hdrext:octree-region"

// AnyPayloadType stands for "*" in an rtcp-fb line.
const AnyPayloadType = -1

var (
	feedbackLine = regexp.MustCompile(`(?i)^\s*(?:a\s*=\s*)?rtcp-fb\s*:\s*(\*|\d+)\s+ccm\s+oerr\s*$`)
	extmapLine   = regexp.MustCompile(`(?i)^\s*(?:a\s*=\s*)?extmap\s*:\s*(\d+)(?:/\w+)?\s+` + regexp.QuoteMeta(URI) + `(?:\s|$)`)
)

// FeedbackLine returns the SDP line that offers region requests, without a line end.
func FeedbackLine(payloadType int) string {
	if payloadType == AnyPayloadType {
		return "a=rtcp-fb:* ccm oerr"
	}
	return fmt.Sprintf("a=rtcp-fb:%d ccm oerr", payloadType)
}

// ParseFeedbackLine recognises such a line.
func ParseFeedbackLine(line string) (payloadType int, ok bool) {
	match := feedbackLine.FindStringSubmatch(line)
	if match == nil {
		return 0, false
	}
	if match[1] == "*" {
		return AnyPayloadType, true
	}
	n, err := strconv.ParseUint(match[1], 10, 7)
	return int(n), err == nil
}

// ExtmapLine returns the SDP line that gives the header extension an id from 1
// to 255, without a line end.
func ExtmapLine(id uint8) string { return fmt.Sprintf("a=extmap:%d %s", id, URI) }

// ParseExtmapLine recognises such a line, with or without a direction.
func ParseExtmapLine(line string) (id uint8, ok bool) {
	match := extmapLine.FindStringSubmatch(line)
	if match == nil {
		return 0, false
	}
	n, err := strconv.ParseUint(match[1], 10, 8)
	return uint8(n), err == nil && n > 0
}
