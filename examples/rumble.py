#!/usr/bin/python3
"""Sends each of four players a rumble of their own, to every second port from one on."""

import sys
import time

from common import Gst, playing

first_port = int(sys.argv[1]) if len(sys.argv) > 1 else 5004
pipelines = [
    Gst.parse_launch(
        "hmpgeffectsrc name=pad description=rumble ! rtphmpgpay dtx=true config-interval=1"
        f" ! udpsink host=127.0.0.1 port={first_port + 2 * player} sync=false"
    )
    for player in range(4)
]
with playing(*pipelines):
    for frame in range(120):
        for player, pipeline in enumerate(pipelines):
            strong, weak = (player + 1) / 4, frame / 120
            # It ends by itself 100 ms after the last frame, so a game that hangs leaves no motor on.
            pipeline.get_by_name("pad").emit("rumble", strong, weak, 100 * Gst.MSECOND, Gst.CLOCK_TIME_NONE)
        time.sleep(1 / 60)
    time.sleep(0.2)
