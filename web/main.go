// Command hmpg-web lets browsers play a sender's haptics, in step with its audio and video.
package main

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/version"
	"github.com/gst-haptics/gst-hmpg/web/internal/gateway"
)

//go:embed page
var embedded embed.FS

func main() {
	log.SetFlags(0)
	log.SetPrefix("hmpg-web: ")
	o := readFlags()
	if o.version {
		fmt.Println("hmpg-web", version.String())
		return
	}
	if err := o.complete(); err != nil {
		log.Print(err)
		os.Exit(2)
	}
	if err := serve(o); err != nil {
		log.Fatal(err)
	}
}

func serve(o *options) error {
	listener, err := net.Listen("tcp", o.listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	bound := listener.Addr().(*net.TCPAddr)
	mediaAddress := &net.UDPAddr{IP: bound.IP, Port: bound.Port}
	if o.PublicURL != nil && bound.IP.IsLoopback() {
		mediaAddress.IP = nil // A proxy passes only the page on, so viewers send to this port themselves.
	}
	media, err := net.ListenUDP("udp", mediaAddress)
	if err != nil {
		return err
	}
	if !bound.IP.IsLoopback() || o.PublicURL != nil {
		o.Token = rand.Text()
	}
	g, err := gateway.New(o.Config, media)
	if err != nil {
		return err
	}
	defer g.Close()

	page, _ := fs.Sub(embedded, "page") // The name is valid.
	server := &http.Server{
		Handler: g.Handler(page), TLSConfig: o.tls,
		ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
	}
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(interrupted, func() { _ = server.Close() })
	if o.tls == nil {
		printAddresses("http", bound, o.Config)
		err = server.Serve(listener)
	} else {
		printAddresses("https", bound, o.Config)
		server.ErrorLog = log.New(io.Discard, "", 0) // A browser ends a handshake each time that it warns of a certificate.
		err = server.ServeTLS(listener, "", "")
	}
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
