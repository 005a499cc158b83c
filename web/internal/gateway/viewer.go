package gateway

import (
	"errors"
	"slices"
	"sync"

	"github.com/pion/webrtc/v4"
)

// maxQueued messages and maxBuffered bytes may wait for one viewer. More would only be late.
const maxQueued, maxBuffered = 256, 64 << 10

var errFull = errors.New("the gateway has as many viewers as it allows")

// viewer is one way to a page: WebRTC, or HTTP.
type viewer struct {
	// page is a name that the page has made up, or empty. It may try both ways in one place.
	page             string
	haptics, control outbox
	done             chan struct{}
	close            func()

	// These are nil for HTTP, and do not change once the gateway knows the viewer.
	connection *webrtc.PeerConnection
	ssrcs      map[*track]uint32
}

// outbox drops what its viewer cannot keep up with, so that it never holds up another.
type outbox chan []byte

func (o outbox) offer(message []byte) {
	select {
	case o <- message:
	default:
	}
}

func (g *Gateway) newViewer(page string, connection *webrtc.PeerConnection) *viewer {
	v := &viewer{page: page, connection: connection, done: make(chan struct{})}
	v.haptics, v.control = make(outbox, maxQueued), make(outbox, maxQueued)
	v.close = sync.OnceFunc(func() {
		g.mutex.Lock()
		delete(g.viewers, v)
		g.mutex.Unlock()
		close(v.done)
		if connection != nil {
			go func() { _ = connection.Close() }() // This may be one of its own handlers.
		}
	})
	return v
}

// sharesPlace reports whether two viewers are the two ways of one page.
func (v *viewer) sharesPlace(other *viewer) bool {
	return v.page != "" && v.page == other.page && (v.connection == nil) != (other.connection == nil)
}

func (g *Gateway) admit(v *viewer) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	unpaired := []*viewer{v}
	places := 1
	for other := range g.viewers {
		if i := slices.IndexFunc(unpaired, other.sharesPlace); i >= 0 {
			unpaired = slices.Delete(unpaired, i, i+1)
		} else {
			unpaired, places = append(unpaired, other), places+1
		}
	}
	if places > g.MaxViewers {
		return errFull
	}
	g.viewers[v] = true
	return nil
}

// greet sends a viewer that has just connected the State.
func (g *Gateway) greet(v *viewer) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	v.control.offer(g.state())
}
