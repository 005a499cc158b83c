package main

import (
	"fmt"
	"net"

	"github.com/skip2/go-qrcode"
)

// printAddresses prints each address of the page. One that a phone could reach gets a QR code.
func printAddresses(bound *net.TCPAddr, token string) {
	for _, ip := range reachable(bound.IP) {
		address := fmt.Sprintf("http://%v/", &net.TCPAddr{IP: ip, Port: bound.Port})
		if token != "" {
			address += "?token=" + token
		}
		if code, err := qrcode.New(address, qrcode.Low); err == nil && !ip.IsLoopback() {
			fmt.Print(code.ToSmallString(false))
		}
		fmt.Println("Open", address)
	}
}

// reachable returns the addresses that a bound one stands for.
func reachable(bound net.IP) (ips []net.IP) {
	if !bound.IsUnspecified() {
		return []net.IP{bound}
	}
	addresses, _ := net.InterfaceAddrs() // Loopback is left, in any case.
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
			ips = append(ips, network.IP)
		}
	}
	return append(ips, net.IPv4(127, 0, 0, 1))
}
