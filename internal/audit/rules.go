package audit

// Level says how binding a rule is.
type Level string

// The levels. What the RFC defines without a key word, such as the meaning of a field, counts as Must.
const (
	Must   Level = "MUST"
	Should Level = "SHOULD"
	// MPEG marks a rule of the stream itself, which is known from MPEG's software.
	MPEG Level = "MPEG"
)

// Rule is one that RFC 9993 puts on a sender.
type Rule struct {
	Section string `json:"section,omitempty"`
	Level   Level  `json:"level"`
	Text    string `json:"rule"`
}

// These are about what a user may choose, or what follows from a long effect, so others need to know them.
var (
	ClockIsSamplingRate = Rule{"5.1", Must, "the clock rate is the stream's sampling rate"}
	NoResetBeforeUse    = Rule{"4.2", Should, "no initialization unit resets the effects that a dependent unit continues"}
)

var (
	noCutEffect = Rule{"4.2", Should, "no independent unit starts while an earlier effect plays, which it resets"}

	markerOnlyAtOnset = Rule{"5.1", Must, "only the first non-silent packet after a silence has the marker"}
	markerAtOnset     = Rule{"5.1", Should, "the first non-silent packet after a silence has the marker"}
	clockFitsUnits    = Rule{"5.1", Must, "timestamps advance at the clock rate, by the units' durations"}
	timestampIsStart  = Rule{"5.1", Must, "the timestamp is the time at which the unit starts"}

	ownSequence = Rule{"5.1", Must, "each packet has a sequence number of its own"}

	dIsUnits  = Rule{"5.2", Must, "D says whether the unit is dependent"}
	utIsUnits = Rule{"5.2", Must, "UT is the unit's type"}
	lIsUnits  = Rule{"5.2", Must, "L is the unit's layer, or 0"}

	utIsAssigned = Rule{"5.3", Must, "a payload has a header with a UT from 1 to 7, and something after it"}
	wholeUnit    = Rule{"5.3.1", Must, "a single-unit packet holds one whole unit"}

	fragmentsAlike       = Rule{"5.3.2", Must, "all fragments of a unit have the same payload header and FU type"}
	fragmentsAtOneTime   = Rule{"5.1", Must, "all fragments of a unit have its timestamp"}
	fragmentsConsecutive = Rule{"5.3.2", Must, "a unit's fragments are consecutive, from one with FUS to one with FUE"}
	fragmentNotWhole     = Rule{"5.3.2", Must, "no fragment has both FUS and FUE"}
	fragmentReserved     = Rule{"5.3.2", Must, "the reserved bits of the FU header are 0"}
	fragmentOfUnit       = Rule{"5.3.2", Must, "the FU header's UT is the type of a unit, and fragments are not nested"}
	fragmentsMakeUnit    = Rule{"5.3.2", Must, "the fragments make one whole unit"}

	aggregateWhole = Rule{"5.3.3", Must, "an aggregate is whole units, each after its size"}
	stapAtOneTime  = Rule{"5.3.3", Must, "the units of a STAP have the same timestamp"}
	mtapFromZero   = Rule{"5.3.3", Must, "the earliest offset of an MTAP is 0"}
	mtapOffsets    = Rule{"5.3.3", Must, "an MTAP's offset is the unit's time less the packet's timestamp"}

	durationDeclared = Rule{"5.4", Should, "a unit lasts what the initialization unit declares, within its deviation"}

	mediaName      = Rule{"7", Must, "the media name in the SDP is haptics"}
	noQuotes       = Rule{"7", Must, "parameters in the SDP have no quotation marks"}
	lowerCase      = Rule{"7", Should, "parameters in the SDP are in lower case"}
	validValues    = Rule{"6.1", Must, "parameters in the SDP have valid values"}
	payloadType    = Rule{"7", Must, "the payload type is that of the SDP"}
	withinSDP      = Rule{"7.1", Must, "the stream's version, profile and level are within those of the SDP"}
	describedBySDP = Rule{"7.2", Should, "the other parameters of the SDP describe the stream"}
	suppression    = Rule{"7.1", Should, "silence is suppressed only with silencesupp=1"}

	intactUnit = Rule{"8", Must, "a unit's CRCs hold"}
)
