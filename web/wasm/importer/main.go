//go:build js

// Command importer gives the importers of hmpg encode to page/import-worker.js, as the function
// hmpgImport. It is apart from the player, which so is small, and starts soon.
package main

import (
	"bytes"
	"errors"
	"syscall/js"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/web/internal/wording"
	"github.com/gst-haptics/gst-hmpg/web/wasm/convey"
)

// maxSamples is ten minutes of one channel, which a phone can hold.
const maxSamples = 600 * effects.Rate

func main() {
	js.Global().Set("hmpgImport", js.FuncOf(func(_ js.Value, args []js.Value) any { return read(convey.Bytes(args[0])) }))
	select {}
}

func read(file []byte) map[string]any {
	var warnings []string
	warn := func(err error) { warnings = append(warnings, wording.Sentence(err)) }
	clip, err := convert.NewInput(bytes.NewReader(file)).Clip(maxSamples, warn)
	if foreign := new(convert.ForeignError); errors.As(err, &foreign) {
		return map[string]any{"error": "It is " + foreign.Kind + ". Choose an AHAP, .haptic, HJIF, WAV, CSV or .hmpg file."}
	}
	if err != nil {
		return map[string]any{"error": wording.Sentence(err)}
	}
	return map[string]any{
		"samples": convey.Float32Array(clip.Samples), "rate": effects.Rate, "channels": clip.Channels,
		"names": convey.Strings(clip.Names), "motors": clip.Motors, "warnings": convey.Strings(warnings),
	}
}
