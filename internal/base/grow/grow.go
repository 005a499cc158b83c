// Package grow extends buffers that may reach many megabytes.
package grow

import "math/bits"

// Append is append, but grows to a power of two at every size. Go's own steps of a
// quarter leave five times the buffer behind as garbage.
func Append(buffer, more []byte) []byte {
	if needed := len(buffer) + len(more); needed > cap(buffer) {
		buffer = append(make([]byte, 0, 1<<bits.Len(uint(needed-1))), buffer...)
	}
	return append(buffer, more...)
}
