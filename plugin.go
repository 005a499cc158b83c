// The hmpg plugin's shared object. scripts/build builds it.
package main

/*
#cgo pkg-config: gstreamer-1.0
#include <gst/gst.h>
*/
import "C"

import (
	"fmt"
	"os"
	"unsafe"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/base/collector"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/register"
)

//export hmpgPluginInit
func hmpgPluginInit(plugin *C.GstPlugin) (ok C.gboolean) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintln(os.Stderr, "hmpg: internal error:", cause)
		}
	}()
	bridge.OwnRuntime()
	collector.OnlyOnGrowth()
	if err := register.All(gst.FromGstPluginUnsafeNone(unsafe.Pointer(plugin))); err != nil {
		fmt.Fprintln(os.Stderr, "hmpg:", err)
		return 0
	}
	return 1
}

func main() {}
