//go:build guest

// Package guest tests the device code against a real kernel and its Xbox driver.
// scripts/test-device runs it as the first and only program of an emulated machine.
package guest

import (
	"errors"
	"log"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/gst-haptics/gst-hmpg/internal/evdev"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const asPlayer = "player"

func TestMain(m *testing.M) {
	if os.Args[0] == asPlayer {
		play()
	}
	if os.Getpid() != 1 {
		log.Fatal("this loads kernel modules and powers the machine off; run it with make test-device")
	}
	if err := boot(); err != nil {
		log.Print(err)
	} else {
		m.Run()
	}
	_ = unix.IoctlSetInt(1, unix.TCSBRK, 1) // waits for the console
	log.Fatal(unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF))
}

func boot() error {
	err := errors.Join(os.MkdirAll("/dev", 0o755), os.MkdirAll("/sys", 0o755),
		unix.Mount("dev", "/dev", "devtmpfs", 0, ""), unix.Mount("sys", "/sys", "sysfs", 0, ""))
	for _, module := range []string{"evdev", "ff-memless", "hid", "uhid", "hid-microsoft"} {
		image, readErr := os.ReadFile("/" + module + ".ko")
		err = errors.Join(err, readErr, unix.InitModule(image, ""))
	}
	return err
}

// play is a process that shakes the pad until it is killed.
func play() {
	motors, err := rumble.Open("", nil)
	if err != nil {
		log.Fatal(err)
	}
	for range time.Tick(motors.Interval(0)) {
		motors.Set(rumble.Level{Strong: 1})
	}
}

type report struct {
	strong, weak byte
	at           time.Time
}

// pad is an Xbox pad on Bluetooth, simulated through uhid.
type pad struct {
	uhid    *os.File
	reports chan report
}

func plug(t *testing.T) *pad {
	const create, output, eventSize = 11, 6, 4380
	descriptor := kit.Hex("0501 0905 a101 8501 0509 1901 2908 1500 2501 7501 9508 8102 c0") // a gamepad with eight buttons
	var name [256]byte
	copy(name[:], "Simulated pad")
	uhid, err := os.OpenFile("/dev/uhid", os.O_RDWR, 0)
	require.NoError(t, err)
	_, err = uhid.Write(kit.Little(uint32(create), name, uint16(len(descriptor)), uint16(5), uint32(0x045e), uint32(0x02fd), uint64(0), descriptor))
	require.NoError(t, err)
	p := &pad{uhid, make(chan report, 1000)}
	go func() {
		event := make([]byte, eventSize)
		for _, err := uhid.Read(event); err == nil; _, err = uhid.Read(event) {
			if event[0] == output {
				p.reports <- report{event[8], event[9], time.Now()}
			}
		}
	}()
	t.Cleanup(p.unplug)
	require.Eventually(t, func() bool { return len(evdev.List()) == 1 }, 10*time.Second, 10*time.Millisecond)
	return p
}

func (p *pad) unplug() { _ = p.uhid.Close() }

// within returns the reports that have come after a while.
func (p *pad) within(d time.Duration) (reports []report) {
	for time.Sleep(d); len(p.reports) > 0; {
		reports = append(reports, <-p.reports)
	}
	return reports
}
