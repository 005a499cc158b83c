package testkit

import (
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Write puts a stream in a temporary file and returns its path.
func Write(t testing.TB, parts ...[]byte) string {
	path := filepath.Join(t.TempDir(), "stream.hmpg")
	require.NoError(t, os.WriteFile(path, Join(parts...), 0o600))
	return path
}

// FreePort returns a loopback UDP port that is free, as are the next nine.
func FreePort(t testing.TB) int {
	// Below the range that the kernel picks from, and apart for each process.
	for range 100 {
		port := 10000 + 10*((os.Getpid()*211+int(portsTried.Add(1)))%2000)
		free := true
		for i := range 10 {
			conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + i})
			free = free && err == nil && conn.Close() == nil
		}
		if free {
			return port
		}
	}
	t.Fatal("no free port")
	return 0
}

var portsTried atomic.Int32
