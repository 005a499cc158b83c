//go:build js

// Command player gives package player to page/player.js, as the function hmpgNewPlayer.
package main

import (
	"syscall/js"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
	"github.com/gst-haptics/gst-hmpg/web/internal/player"
	"github.com/gst-haptics/gst-hmpg/web/wasm/convey"
)

func main() {
	js.Global().Set("hmpgNewPlayer", js.FuncOf(func(_ js.Value, args []js.Value) any { return newPlayer(args[0]) }))
	select {}
}

// A page counts in milliseconds.
func duration(v js.Value) time.Duration    { return time.Duration(v.Float() * float64(time.Millisecond)) }
func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// lookahead takes any negative time for the automatic one.
func lookahead(v js.Value) time.Duration { return max(duration(v), codec.AutoLookahead) }

func word(v js.Value) uint32 { return uint32(int64(v.Float())) }

func newPlayer(host js.Value) any {
	p := player.New(host.Get("clockRate").Int(), lookahead(host.Get("lookahead")))
	p.OnWarning = func(text string) { host.Call("warn", text) }
	p.OnLevel = func(l rumble.Level) { host.Call("level", l.Strong, l.Weak) }
	p.OnBlock = func(b *codec.Block) {
		if !b.Silent {
			host.Call("block", convey.Float32Array(b.Samples), b.Rate, b.Channels, milliseconds(b.Time))
		}
	}
	methods := map[string]any{}
	for name, call := range map[string]func(args []js.Value){
		"receive": func(a []js.Value) { p.Receive(convey.Bytes(a[0]), duration(a[1])) },
		"advance": func(a []js.Value) { p.Advance(duration(a[0])) },
		"join":    func(a []js.Value) { p.Join(word(a[0]), a[1].Int(), convey.Bytes(a[2])) },
		"relate":  func(a []js.Value) { p.Relate(word(a[0]), word(a[1]), word(a[2])) },
		"shown":   func(a []js.Value) { p.Shown(word(a[0]), duration(a[1])) },
		"setGain": func(a []js.Value) { p.SetGain(a[0].Float()) },
		"flush":   func([]js.Value) { p.Flush() },
		"playClip": func(a []js.Value) {
			layout := pcm.Layout{Format: codec.Format{Rate: a[1].Int(), Channels: a[2].Int()}}
			if a[3].Type() == js.TypeString {
				layout.Motors = motor.Map(a[3].String())
			}
			p.PlayClip(layout, convey.Samples(a[0]))
		},
		"setMuted":     func(a []js.Value) { p.Muted = a[0].Bool() },
		"setLookahead": func(a []js.Value) { p.SetLookahead(lookahead(a[0])) },
	} {
		methods[name] = js.FuncOf(func(_ js.Value, args []js.Value) any { call(args); return nil })
	}
	methods["stats"] = js.FuncOf(func(_ js.Value, args []js.Value) any {
		s := p.Stats()
		return map[string]any{
			"packets": s.Packets, "lost": s.Lost, "delay": milliseconds(s.Delay),
			"inStep": p.InStep(duration(args[0])), "initialized": s.Initialized,
		}
	})
	methods["channelNames"] = js.FuncOf(func(js.Value, []js.Value) any { return convey.Strings(p.ChannelNames()) })
	methods["clipPosition"] = js.FuncOf(func(_ js.Value, args []js.Value) any {
		position, playing := p.ClipPosition(duration(args[0]))
		if !playing {
			return js.Undefined()
		}
		return milliseconds(position)
	})
	methods["takeLateness"] = js.FuncOf(func(js.Value, []js.Value) any {
		defer func() { p.Late = 0 }()
		return milliseconds(p.Late)
	})
	return methods
}
