// Package upstream names the queries and events with which one of our elements asks another, upstream of it.
package upstream

// A decoder asks these of a parser, which can read a file at will.
const (
	// Lookahead is the query for the look-ahead that the whole file needs.
	Lookahead = "GstHmpgLookahead"
	// PreRoll is the event that asks for the units before the target of each accurate seek.
	// They hold the beginnings of the effects that are under way there.
	PreRoll = "GstHmpgPreRoll"
)

// A payloader asks these of an encoder, to fit the network.
const (
	// LeastBitrate is the query for the lowest bit rate at which the encoder still keeps the signal.
	LeastBitrate = "GstHmpgLeastBitrate"
	// LimitBitrate is the event that asks for no more than its BitrateField, in bits a second. 0 lifts the limit.
	LimitBitrate = "GstHmpgBitrate"
	// BitrateField is that event's.
	BitrateField = "bitrate"
)
