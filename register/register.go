// Package register makes the plugin's elements known to GStreamer.
//
// A Go program calls [All] instead of loading the shared object, which would
// bring a second Go runtime into the process.
package register

import (
	"errors"
	"sync"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/hmpgdec"
	"github.com/gst-haptics/gst-hmpg/hmpgeffectsrc"
	"github.com/gst-haptics/gst-hmpg/hmpgenc"
	"github.com/gst-haptics/gst-hmpg/hmpgimport"
	"github.com/gst-haptics/gst-hmpg/hmpgklv"
	"github.com/gst-haptics/gst-hmpg/hmpgparse"
	"github.com/gst-haptics/gst-hmpg/hmpgtestsrc"
	"github.com/gst-haptics/gst-hmpg/rtphdrextoctreeregion"
	"github.com/gst-haptics/gst-hmpg/rtphmpgdepay"
	"github.com/gst-haptics/gst-hmpg/rtphmpgpay"
	"github.com/gst-haptics/gst-hmpg/rumblesink"
)

var (
	once   sync.Once
	result error
)

// All registers every element and the typefinder, after gst.Init. A program
// passes nil for plugin. Later calls return what the first did.
func All(plugin *gst.Plugin) error {
	once.Do(func() {
		result = errors.Join(
			hmpgparse.Register(plugin),
			rtphmpgpay.Register(plugin),
			rtphmpgdepay.Register(plugin),
			hmpgdec.Register(plugin),
			hmpgenc.Register(plugin),
			hmpgeffectsrc.Register(plugin),
			hmpgimport.Register(plugin),
			hmpgklv.Register(plugin),
			rumblesink.Register(plugin),
			hmpgtestsrc.Register(plugin),
			rtphdrextoctreeregion.Register(plugin),
		)
	})
	return result
}
