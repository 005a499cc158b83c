//go:build js

// Package convey copies arrays between Go and JavaScript.
package convey

import (
	"syscall/js"
	"unsafe"
)

var uint8Array, float32Array = js.Global().Get("Uint8Array"), js.Global().Get("Float32Array")

func bytesOf(samples []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 4*len(samples))
}

// Bytes returns the content of a Uint8Array.
func Bytes(array js.Value) []byte {
	data := make([]byte, array.Length())
	js.CopyBytesToGo(data, array)
	return data
}

// Samples returns the content of a Float32Array.
func Samples(array js.Value) []float32 {
	samples := make([]float32, array.Length())
	js.CopyBytesToGo(bytesOf(samples), uint8Array.New(array.Get("buffer"), array.Get("byteOffset"), array.Get("byteLength")))
	return samples
}

// Float32Array returns a copy of samples.
func Float32Array(samples []float32) js.Value {
	array := uint8Array.New(4 * len(samples))
	js.CopyBytesToJS(array, bytesOf(samples))
	return float32Array.New(array.Get("buffer"))
}

// Strings returns texts as what becomes an array.
func Strings(texts []string) []any {
	array := []any{}
	for _, text := range texts {
		array = append(array, text)
	}
	return array
}
