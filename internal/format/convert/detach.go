package convert

import (
	"errors"
	"fmt"
	"io"
	"time"
)

// ErrAbandoned is the error of a conversion that is no longer wanted.
var ErrAbandoned = errors.New("the conversion was abandoned")

// askInterval is how often a caller is asked whether it still wants the result.
const askInterval = 10 * time.Millisecond

// detached is a conversion on a goroutine of its own, since parsing and sorting cannot be interrupted. Whatever
// touches the caller's world, which may be gone once that has stopped waiting, runs on the caller's goroutine.
type detached struct {
	file      io.Reader
	calls     chan func()
	abandoned chan struct{}
}

// BytesUnless is Bytes for a caller that must not be kept waiting. It returns ErrAbandoned as soon as stopped says so.
func (o Options) BytesUnless(stopped func() bool, file io.Reader) ([]byte, error) {
	d := &detached{file, make(chan func()), make(chan struct{})}
	defer close(d.abandoned)
	warn, note := o.Warn, o.Note
	o.Warn = func(err error) { d.onCaller(func() { warn(err) }) }
	o.Note = func(text string) { d.onCaller(func() { note(text) }) }
	o.interrupted = d.interrupted

	var stream []byte
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("internal error: %v", cause) // On this goroutine it would end the host.
			}
			done <- err
		}()
		stream, err = o.Bytes(NewInput(d))
	}()
	ask := time.NewTicker(askInterval)
	defer ask.Stop()
	for !stopped() {
		select {
		case call := <-d.calls:
			call()
		case err := <-done:
			return stream, err
		case <-ask.C:
		}
	}
	return nil, ErrAbandoned
}

// onCaller runs a function on the caller's goroutine, unless that has stopped waiting.
func (d *detached) onCaller(call func()) {
	over := make(chan struct{})
	select {
	case d.calls <- func() { defer close(over); call() }:
		<-over
	case <-d.abandoned:
	}
}

func (d *detached) Read(into []byte) (n int, err error) {
	err = ErrAbandoned
	d.onCaller(func() { n, err = d.file.Read(into) })
	return n, err
}

func (d *detached) interrupted() error {
	select {
	case <-d.abandoned:
		return ErrAbandoned
	default:
		return nil
	}
}
