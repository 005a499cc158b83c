// Package evdev drives the rumble motors of a gamepad through Linux's force feedback.
package evdev

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strings"
	"time"
	"unsafe"
)

// System is what this package needs of the kernel.
type System interface {
	Nodes() []string // /dev/input/eventN, by N
	ReadFile(path string) ([]byte, error)
	Open(path string) (File, error) // It opens for reading and writing.
}

// File is an open node.
type File interface {
	io.WriteCloser
	Ioctl(request uintptr, argument []byte) error
}

// Kernel is the System in use. Tests put a fake in its place.
var Kernel System = kernel{}

const (
	forceFeedback, rumble = 0x15, 0x50
	busBluetooth          = 5
	vendorNintendo        = 0x057e
	newEffect             = -1
)

// effect is struct ff_effect. Its union ends in a pointer, so its size depends on the machine.
type effect struct {
	kind         uint16
	id           int16
	_            [3]uint16
	length, _, _ uint16
	strong, weak uint16
	_            [5]uint32
	_            uintptr
}

// event is struct input_event.
type event struct {
	_          [2]uintptr
	kind, code uint16
	value      int32
}

func bytesOf[T effect | event](v *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v))
}

// ioctl makes a request as x86, ARM and RISC-V number them.
func ioctl(f File, reads bool, number uintptr, argument []byte) error {
	direction := uintptr(1)
	if reads {
		direction = 2
	}
	return f.Ioctl(direction<<30|uintptr(len(argument))<<16|'E'<<8|number, argument)
}

// Identity tells a pad that has returned from another.
type Identity struct {
	Name   string
	id     [8]byte // This holds the bus, vendor, product and version.
	serial string  // On Bluetooth, this is the pad's address.
}

// Bluetooth reports whether the pad is connected by that.
func (i Identity) Bluetooth() bool { return binary.NativeEndian.Uint16(i.id[:]) == busBluetooth }

// Switch reports whether the pad is one of Nintendo's, which hid-nintendo drives.
func (i Identity) Switch() bool { return binary.NativeEndian.Uint16(i.id[2:]) == vendorNintendo }

// Pad is an open device that can rumble. Closing it stops its motors.
type Pad struct {
	Identity
	Node string
	Port string // This says where the pad is connected.

	file   File
	effect effect
	play   event
}

// UdevAdvice is the cure for a pad that may not be opened.
const UdevAdvice = `put SUBSYSTEM=="input", KERNEL=="event*", ENV{ID_INPUT_JOYSTICK}=="1", OWNER="YOUR_USER" ` +
	"into /etc/udev/rules.d/70-rumble.rules, and connect the pad again"

// Open opens a node. Nothing is written to one that cannot rumble.
func Open(node string) (*Pad, error) {
	file, err := Kernel.Open(node)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no %s; "+
			"`hmpg devices` lists the pads, whose numbers change at each connection", node)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s may not be opened (%w); %s", node, fs.ErrPermission, UdevAdvice)
	case err != nil:
		return nil, fmt.Errorf("cannot open %s: %w; `hmpg devices` lists the pads", node, err)
	}
	p := &Pad{Node: node, file: file, effect: effect{kind: rumble, id: newEffect}}
	var features [16]byte
	if ioctl(file, true, 0x20+forceFeedback, features[:]) != nil || features[rumble/8]&1 == 0 ||
		ioctl(file, true, 0x02, p.id[:]) != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s is not a force-feedback device that can rumble; "+
			"`hmpg devices` lists those that are", node)
	}
	p.Name, p.Port, p.serial = text(file, 0x06), text(file, 0x07), text(file, 0x08)
	return p, nil
}

func text(f File, number uintptr) string {
	var raw [256]byte
	_ = ioctl(f, true, number, raw[:]) // A pad need not have it.
	s, _, _ := strings.Cut(string(raw[:]), "\x00")
	return s
}

// Rumble runs the motors for a length of time, in place of what it said before.
func (p *Pad) Rumble(strong, weak uint16, length time.Duration) error {
	// A length of 0 would be for ever.
	p.effect.length = uint16(min(max(length.Milliseconds(), 1), math.MaxInt16))
	p.effect.strong, p.effect.weak = strong, weak
	if err := ioctl(p.file, false, 0x80, bytesOf(&p.effect)); err != nil {
		return err
	}
	// An upload alone does not start an effect that has run out.
	p.play = event{kind: forceFeedback, code: uint16(p.effect.id), value: 1}
	_, err := p.file.Write(bytesOf(&p.play))
	return err
}

// Close releases the pad.
func (p *Pad) Close() { _ = p.file.Close() } // Nothing is buffered.
