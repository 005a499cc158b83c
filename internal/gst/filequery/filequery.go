// Package filequery names what a decoder asks of a parser upstream, which can read a file at will.
package filequery

const (
	// Lookahead is the query for the look-ahead that the whole file needs.
	Lookahead = "GstHmpgLookahead"
	// PreRoll is the event that asks for the units before the target of each accurate seek.
	// They hold the beginnings of the effects that are under way there.
	PreRoll = "GstHmpgPreRoll"
)
