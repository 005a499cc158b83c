#!/usr/bin/python3
"""Sends three taps and a vibration over RTP to a port of this machine."""

import sys
import time

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Gst.init(None)
port = sys.argv[1] if len(sys.argv) > 1 else "5004"
pipeline = Gst.parse_launch(
    f"hmpgeffectsrc name=haptics ! rtphmpgpay dtx=true config-interval=1 ! udpsink host=127.0.0.1 port={port} sync=false"
)
haptics = pipeline.get_by_name("haptics")
pipeline.set_state(Gst.State.PLAYING)

NOW = Gst.CLOCK_TIME_NONE
for amplitude in (1 / 3, 2 / 3, 1.0):
    time.sleep(0.25)
    haptics.emit("tap", 0, amplitude, 150.0, NOW)  # channel, amplitude, hertz, time
time.sleep(0.25)
haptics.emit("vibrate", 0, 0.5, 80.0, 300 * Gst.MSECOND, NOW)  # channel, amplitude, hertz, duration, time
time.sleep(1)

# A call with a bad argument posts a warning on the bus.
while warning := pipeline.get_bus().pop_filtered(Gst.MessageType.WARNING):
    print(warning.parse_warning()[0].message, file=sys.stderr)
pipeline.set_state(Gst.State.NULL)
