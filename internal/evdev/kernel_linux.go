package evdev

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

type kernel struct{}

func (kernel) Nodes() []string {
	nodes, _ := filepath.Glob("/dev/input/event*") // The pattern is valid.
	slices.SortStableFunc(nodes, func(a, b string) int { return len(a) - len(b) })
	return nodes
}

func (kernel) ReadFile(path string) ([]byte, error) { return os.ReadFile(path) }

func (kernel) Open(path string) (File, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	return descriptor(fd), err
}

type descriptor int

func (d descriptor) Close() error { return unix.Close(int(d)) }

func (d descriptor) Write(b []byte) (n int, err error) {
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		n, err = unix.Write(int(d), b)
	}
	return n, err
}

func (d descriptor) Ioctl(request uintptr, argument []byte) error {
	errno := unix.EINTR
	for errno == unix.EINTR {
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, uintptr(d), request, uintptr(unsafe.Pointer(&argument[0])))
	}
	if errno != 0 {
		return errno
	}
	return nil
}
