// Package rtphdrextoctreeregion is the RTP header extension that tells which
// regions of a point cloud a sender applies. It is experimental.
package rtphdrextoctreeregion

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/octreeroi"
)

var class = bridge.Class[element]{
	Base:        bridge.ExtensionBase(octreeroi.URI),
	Name:        "rtphdrextoctreeregion",
	TypeName:    "GstRTPHeaderExtensionOctreeRegion",
	LongName:    "Octree region RTP header extension",
	Klass:       "Network/Extension/RTPHeader",
	Description: "Tells which regions of a point cloud the sender applies (experimental)",
	Rank:        gst.RankMarginal,
	Make:        func(e *bridge.Element) *element { return &element{Element: e} },
	Properties: []bridge.Property[element]{
		bridge.String(bridge.Label{
			Name: "regions", Nick: "Regions",
			Blurb: "The applied regions, as the extension's bytes in hexadecimal: " +
				"set on a sender, notified on a receiver (empty = none)",
		}, func(e *element) string { return hex.EncodeToString(e.Value()) }, (*element).setRegions),
		bridge.Uint(bridge.Label{
			Name: "attribute-bytes", Nick: "Attribute bytes", Blurb: "The size of a region's attribute mask, as the session agreed",
		}, bridge.Range{Min: 1, Max: octreeroi.MaxExtensionSize, Default: 1}, func(e *element) *atomic.Int64 { return &e.attributeBytes }),
	},
}

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }

type element struct {
	*bridge.Element
	attributeBytes atomic.Int64

	mutex     sync.Mutex
	regions   []byte // The slice is replaced, and never changed.
	changed   bool
	fault     error
	faulty    bool // The last value that was read was malformed. Only the first of a run warns.
	reporting bool
}

func (e *element) Value() []byte {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return e.regions
}

func (e *element) setRegions(text string) {
	value, err := e.decode(text)
	if err != nil {
		e.Warn(fmt.Errorf("regions keeps its value: %w", err))
		return
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.regions = value
}

func (e *element) decode(text string) ([]byte, error) {
	value, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil || len(value) == 0 {
		return nil, err
	}
	tree, err := octreeroi.Parse(value, int(e.attributeBytes.Load()))
	if err != nil {
		return nil, err
	}
	return tree.MarshalExtension()
}

func (e *element) Read(value []byte) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if len(value) > 0 && bytes.Equal(value, e.regions) {
		return
	}
	switch _, err := octreeroi.Parse(value, int(e.attributeBytes.Load())); {
	case err == nil:
		e.regions, e.changed, e.faulty = bytes.Clone(value), true, false
	case !e.faulty:
		e.fault, e.faulty = err, true
	default:
		return
	}
	if !e.reporting {
		e.reporting = true
		e.CallLater()
	}
}

// Call reports what Read found, away from the depayloader's lock. One call at a
// time does, so that a flood of changes cannot start a flood of threads.
func (e *element) Call() {
	for {
		e.mutex.Lock()
		changed, fault := e.changed, e.fault
		e.changed, e.fault, e.reporting = false, nil, changed || fault != nil
		e.mutex.Unlock()
		if fault != nil {
			e.Warn(fmt.Errorf("ignored a malformed octree region extension: %w", fault))
		}
		if changed {
			e.Notify("regions")
		} else if fault == nil {
			return
		}
	}
}
