package main

import (
	"fmt"
	"net"
	"net/url"

	"github.com/skip2/go-qrcode"

	"github.com/gst-haptics/gst-hmpg/web/internal/gateway"
)

// printAddresses prints each address of the page. One that a phone could reach gets a QR code.
func printAddresses(scheme string, bound *net.TCPAddr, config gateway.Config) {
	show := func(address url.URL, withCode bool) {
		if config.Token != "" {
			address.RawQuery = "token=" + config.Token
		}
		if code, err := qrcode.New(address.String(), qrcode.Low); err == nil && withCode {
			fmt.Print(code.ToSmallString(false))
		}
		fmt.Println("Open", &address)
	}
	if config.PublicURL != nil {
		show(*config.PublicURL, true)
		return
	}
	for _, ip := range reachable(bound.IP) {
		host := &net.TCPAddr{IP: ip, Port: bound.Port}
		show(url.URL{Scheme: scheme, Host: host.String(), Path: "/"}, !ip.IsLoopback())
	}
}

// reachable returns the addresses that a bound one stands for.
func reachable(bound net.IP) (ips []net.IP) {
	if !bound.IsUnspecified() {
		return []net.IP{bound}
	}
	for _, ip := range gateway.MachineAddresses() {
		if ip.To4() != nil && ip.IsGlobalUnicast() {
			ips = append(ips, ip)
		}
	}
	return append(ips, net.IPv4(127, 0, 0, 1))
}
