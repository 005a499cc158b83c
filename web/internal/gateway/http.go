package gateway

import (
	"crypto/subtle"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/klauspost/compress/gzhttp"
)

// maxOffer is ten times a browser's.
const maxOffer = 64 << 10

// policy lets the page load nothing from elsewhere, and run no text as code.
const policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Handler serves the page's files, and answers offers at /offer.
func (g *Gateway) Handler(page fs.FS) http.Handler {
	files := gzhttp.GzipHandler(http.FileServerFS(page))
	routes := http.NewServeMux()
	routes.Handle("GET /", files)
	routes.Handle("GET /{$}", g.withToken(files))
	routes.Handle("POST /offer", g.withToken(http.HandlerFunc(g.serveOffer)))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "same-origin") // The address holds the token.
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if !g.isOwnOrigin(r) {
			http.Error(w, "Other origins are refused. Open the address that hmpg-web has printed.", http.StatusForbidden)
			return
		}
		routes.ServeHTTP(w, r)
	})
}

// isOwnOrigin also refuses, where there is no token, a name that another site could point at loopback.
func (g *Gateway) isOwnOrigin(r *http.Request) bool {
	if host := (&url.URL{Host: r.Host}).Hostname(); g.Token == "" && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		return false
	}
	stated := r.Header.Get("Origin")
	origin, err := url.Parse(stated)
	return stated == "" || err == nil && origin.Host == r.Host
}

func (g *Gateway) withToken(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if g.Token != "" && subtle.ConstantTimeCompare([]byte(r.URL.Query().Get("token")), []byte(g.Token)) != 1 {
			http.Error(w, "The token is missing or wrong. Open the address that hmpg-web has printed; it changes with each start.", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (g *Gateway) serveOffer(w http.ResponseWriter, r *http.Request) {
	offer, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxOffer))
	if err != nil {
		http.Error(w, "An offer may have 64 KiB.", http.StatusRequestEntityTooLarge)
		return
	}
	switch answer, err := g.answer(r.Context(), string(offer)); {
	case errors.Is(err, errFull):
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	default:
		w.Header().Set("Content-Type", "application/sdp")
		_, _ = io.WriteString(w, answer) // A viewer that has gone never connects, and is dropped.
	}
}
