//go:build js

// Command importer gives the importers of hmpg encode to page/import-worker.js, as the function
// hmpgImport. It is apart from the player, so that only a page that opens a file loads it.
package main

import (
	"bytes"
	"syscall/js"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/web/wasm/convey"
)

// maxSamples is ten minutes of one channel, which a phone can hold.
const maxSamples = 600 * effects.Rate

func main() {
	js.Global().Set("hmpgImport", js.FuncOf(func(_ js.Value, args []js.Value) any {
		var warnings []any
		clip, err := convert.NewInput(bytes.NewReader(convey.Bytes(args[0]))).Clip(maxSamples, func(err error) { warnings = append(warnings, err.Error()) })
		if err != nil {
			return map[string]any{"error": err.Error()}
		}
		return map[string]any{"samples": convey.Float32Array(clip.Samples), "rate": effects.Rate, "channels": clip.Channels, "warnings": warnings}
	}))
	select {}
}
