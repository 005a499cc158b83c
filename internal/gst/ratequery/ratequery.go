// Package ratequery names what a payloader asks of an encoder upstream, to fit the network.
package ratequery

const (
	// Least is the query for the lowest bit rate at which the encoder still keeps the signal.
	Least = "GstHmpgLeastBitrate"
	// Limit is the event that asks for no more than its Field, in bits a second. 0 lifts the limit.
	Limit = "GstHmpgBitrate"
	// Field is that event's.
	Field = "bitrate"
)
