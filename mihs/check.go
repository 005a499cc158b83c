package mihs

import "fmt"

// Check returns nil if the unit is valid, CRCs aside: its header is in range
// and declares its size, its packets fill it exactly and, if it is an
// initialization unit, it states a usable timescale. It accepts any bytes.
func (u Unit) Check() error {
	_, extra, err := Cut(u)
	if err != nil {
		return err
	}
	if len(extra) > 0 {
		return fmt.Errorf("%w: it declares %d bytes and has %d", ErrMalformed, u.DeclaredSize(), len(u))
	}
	for rest := []byte(u[HeaderSize:]); len(rest) > 0; {
		var p Packet
		if p, rest = cutPacket(rest); p == nil {
			return u.fillError()
		}
	}
	return u.checkTimescale()
}

func (u Unit) fillError() error {
	return fmt.Errorf("%w: its packets do not fill the %d bytes that it declares", ErrMalformed, u.DeclaredSize())
}

func (u Unit) checkTimescale() error {
	if u.Type() != Initialization {
		return nil
	}
	if timescale := u.Timescale(); timescale < 1 || timescale > MaxTimescale {
		return fmt.Errorf("%w: an initialization unit needs a timescale from 1 to %d, and this one has %d",
			ErrMalformed, MaxTimescale, timescale)
	}
	return nil
}
