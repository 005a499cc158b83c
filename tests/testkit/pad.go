package testkit

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/evdev"
)

// Report is what a pad has been told, with strengths from 0 to 100.
type Report struct {
	Strong, Weak int
	Length       time.Duration
}

// Device is an input device of a FakeKernel.
type Device struct {
	Name                            string
	Vendor                          uint16
	Bluetooth, Inert, Guarded, Full bool // Inert has no force feedback, Guarded may not be opened, and Full has no room for an effect
}

// FakeKernel stands behind the system calls of package evdev, and answers as Linux does.
type FakeKernel struct {
	OnReport func(Report) // If set, this is told of each at once.

	mutex   sync.Mutex
	devices map[string]*Device
	reports []Report
	open    int
}

// NewFakeKernel puts a kernel without devices in place, until the test ends.
func NewFakeKernel(t testing.TB) *FakeKernel {
	k, before := &FakeKernel{devices: map[string]*Device{}}, evdev.Kernel
	evdev.Kernel = k
	t.Cleanup(func() { evdev.Kernel = before })
	return k
}

func (k *FakeKernel) lock() (unlock func()) {
	k.mutex.Lock()
	return k.mutex.Unlock
}

// Plug puts a device at a node, or takes it away if nil.
func (k *FakeKernel) Plug(number int, d *Device) {
	defer k.lock()()
	node := fmt.Sprint("/dev/input/event", number)
	if k.devices[node] = d; d == nil {
		delete(k.devices, node)
	}
}

// Reports returns what all pads have been told, and how many descriptors are open.
func (k *FakeKernel) Reports() (reports []Report, open int) {
	defer k.lock()()
	return slices.Clone(k.reports), k.open
}

// Nodes implements evdev.System.
func (k *FakeKernel) Nodes() []string {
	defer k.lock()()
	return slices.Sorted(maps.Keys(k.devices))
}

// ReadFile implements evdev.System, for a container without sysfs.
func (k *FakeKernel) ReadFile(string) ([]byte, error) { return nil, syscall.ENOENT }

// Open implements evdev.System.
func (k *FakeKernel) Open(node string) (evdev.File, error) {
	defer k.lock()()
	d := k.devices[node]
	if d == nil {
		return nil, syscall.ENOENT
	} else if d.Guarded {
		return nil, syscall.EACCES
	}
	k.open++
	return &descriptor{k: k, node: node, device: d}, nil
}

type descriptor struct {
	k      *FakeKernel
	node   string
	device *Device
	effect *Report
}

const (
	effectID  = 3
	word      = bits.UintSize / 8
	uploading = 0x40004580 | (40+word)<<16
)

func (d *descriptor) Close() error {
	defer d.k.lock()()
	d.k.open--
	return nil
}

func (d *descriptor) Ioctl(request uintptr, argument []byte) error {
	defer d.k.lock()()
	field := func(at int) int { return int(binary.NativeEndian.Uint16(argument[at:])) }
	switch {
	case d.k.devices[d.node] != d.device:
		return syscall.ENODEV
	case request == 0x80104535 && !d.device.Inert:
		argument[10] = 1
	case request == 0x80104535:
	case request == 0x81004506:
		copy(argument, d.device.Name)
	case request == 0x80084502:
		binary.NativeEndian.PutUint16(argument, map[bool]uint16{false: 3, true: 5}[d.device.Bluetooth])
		binary.NativeEndian.PutUint16(argument[2:], d.device.Vendor)
	case request == uploading && d.device.Inert:
		return syscall.ENOSYS
	case request == uploading && d.device.Full:
		return syscall.ENOSPC
	case request == uploading && field(0) == 0x50 && field(2) == map[bool]int{true: 0xffff, false: effectID}[d.effect == nil]:
		binary.NativeEndian.PutUint16(argument[2:], effectID)
		d.effect = &Report{field(16) * 100 / 65535, field(18) * 100 / 65535, time.Duration(field(10)) * time.Millisecond}
	default:
		return syscall.EINVAL
	}
	return nil
}

func (d *descriptor) Write(event []byte) (int, error) {
	defer d.k.lock()()
	play, _ := binary.Append(make([]byte, 2*word), binary.NativeEndian, struct {
		kind, id uint16
		count    int32
	}{0x15, effectID, 1})
	if d.k.devices[d.node] != d.device {
		return 0, syscall.ENODEV
	} else if d.effect == nil || !bytes.Equal(event, play) {
		return 0, syscall.EINVAL
	}
	d.k.reports = append(d.k.reports, *d.effect)
	if d.k.OnReport != nil {
		d.k.OnReport(*d.effect)
	}
	return len(event), nil
}
