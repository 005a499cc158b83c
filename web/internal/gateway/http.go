package gateway

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/klauspost/compress/gzhttp"
)

// maxOffer is ten times a browser's.
const maxOffer = 64 << 10

// policy lets the page load nothing from elsewhere, and run no text as code.
const policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// A viewer reads these.
const (
	wrongToken = "This address no longer works: its token is missing or wrong. " +
		"Ask for the address that the gateway has printed, which changes with each start."
	wrongOrigin = "The gateway does not expect viewers at this address. " +
		"Open the one that it has printed or, behind a proxy, start it with --public-url."
	noRoom = "The gateway has as many viewers as it allows."

	refusalPage = `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>Haptics player</title>
<link rel="icon" href="icon.svg"><link rel="stylesheet" href="page.css">
<header><h1>Haptics</h1></header><p class="card error">%s</p>`
)

// Handler serves the page's files, answers offers at /offer, and streams the haptics at /haptics.
func (g *Gateway) Handler(page fs.FS) http.Handler {
	files := gzhttp.GzipHandler(http.FileServerFS(page))
	routes := http.NewServeMux()
	routes.Handle("GET /", files)
	routes.Handle("GET /{$}", g.guarded(files))
	routes.Handle("POST /offer", g.guarded(http.HandlerFunc(g.serveOffer)))
	// A browser states its origin only for a POST.
	routes.Handle("POST /haptics", g.guarded(http.HandlerFunc(g.serveHaptics)))
	served := g.inFolder(routes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "same-origin") // The address holds the token.
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		served.ServeHTTP(w, r)
	})
}

// inFolder serves everything in the public folder too, for a proxy that leaves that in the path.
func (g *Gateway) inFolder(routes http.Handler) http.Handler {
	if g.PublicURL == nil || g.PublicURL.Path == "/" {
		return routes
	}
	inside := http.StripPrefix(strings.TrimSuffix(g.PublicURL.Path, "/"), routes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, g.PublicURL.Path) {
			inside.ServeHTTP(w, r)
		} else {
			routes.ServeHTTP(w, r)
		}
	})
}

// isOwnOrigin also refuses, where there is no token, a name that another site could point at loopback.
func (g *Gateway) isOwnOrigin(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if g.Token == "" && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		return false
	}
	stated := r.Header.Get("Origin")
	if stated == "" || g.PublicURL != nil && stated == g.PublicURL.Scheme+"://"+g.PublicURL.Host {
		return true
	}
	origin, err := url.Parse(stated)
	return err == nil && origin.Host == r.Host
}

func (g *Gateway) hasToken(r *http.Request) bool {
	return g.Token == "" || subtle.ConstantTimeCompare([]byte(r.URL.Query().Get("token")), []byte(g.Token)) == 1
}

func (g *Gateway) guarded(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !g.isOwnOrigin(r):
			refuse(w, r, wrongOrigin)
		case !g.hasToken(r):
			refuse(w, r, wrongToken)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// refuse answers a person with a page that a phone can show, and the page with the text alone.
func refuse(w http.ResponseWriter, r *http.Request, cause string) {
	if r.Method == http.MethodPost {
		http.Error(w, cause, http.StatusForbidden)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusForbidden)
	_, _ = fmt.Fprintf(w, refusalPage, cause) // Nothing is lost with a viewer who has gone.
}

func (g *Gateway) serveOffer(w http.ResponseWriter, r *http.Request) {
	offer, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxOffer))
	if err != nil {
		http.Error(w, "An offer may have 64 KiB.", http.StatusRequestEntityTooLarge)
		return
	}
	if strings.Contains(r.UserAgent(), "Firefox/") {
		g.media.openBesideLoopback()
	}
	answer, err := g.answer(r.Context(), r.URL.Query().Get("page"), string(offer))
	switch {
	case errors.Is(err, errFull):
		http.Error(w, noRoom, http.StatusServiceUnavailable)
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	default:
		w.Header().Set("Content-Type", "application/sdp")
		answer = withCandidates(answer, g.outsideEndpoints(r.Context(), r.Host))
		_, _ = io.WriteString(w, answer) // A viewer that has gone never connects, and is dropped.
	}
}

// serveHaptics sends the messages of the two data channels in one endless response, each after
// 32 bits that hold its channel in the highest 8, and its length. Unlike a WebSocket, that needs nothing of a proxy.
func (g *Gateway) serveHaptics(w http.ResponseWriter, r *http.Request) {
	v := g.newViewer(r.URL.Query().Get("page"), nil)
	defer v.close()
	if g.admit(v) != nil {
		http.Error(w, noRoom, http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Cache-Control", "no-store, no-transform")
	w.Header().Set("X-Accel-Buffering", "no")
	response := http.NewResponseController(w)
	err := response.SetReadDeadline(time.Time{})
	send := func(channel uint32, message []byte) error {
		if err := response.SetWriteDeadline(time.Now().Add(handshakeTime)); err != nil {
			return err
		}
		header := binary.BigEndian.AppendUint32(nil, channel<<24|uint32(len(message)))
		_, _ = w.Write(append(header, message...)) // Flush reports.
		return response.Flush()
	}
	g.greet(v)
	for err == nil {
		select {
		case message := <-v.haptics:
			err = send(hapticsChannel, message)
		case message := <-v.control:
			err = send(controlChannel, message)
		case <-r.Context().Done():
			return
		case <-v.done:
			return
		}
	}
}
