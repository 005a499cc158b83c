#!/usr/bin/python3
"""Sends a bouncing ball over RTP until Ctrl-C: its picture, its sound, and a tap for each bounce."""

import argparse
import itertools
import math
import time
from contextlib import suppress
from typing import Any

from common import Gst, exit_on_error, playing

WIDTH, HEIGHT, RADIUS, FLOOR = 320, 180, 14, 8  # pixels
FRAME: int = 25 * Gst.MSECOND
# With a prime number, a screen that drops every second or third frame does not drop every bounce.
FRAMES_PER_BOUNCE = 31


def picture(frame: int) -> bytes:
    """Returns a frame as grey pixels. The floor lights up in the frame of a bounce, and only then."""
    height = 1 - (2 * frame / FRAMES_PER_BOUNCE - 1) ** 2
    centre = HEIGHT - FLOOR - RADIUS - round(height * (HEIGHT - FLOOR - 3 * RADIUS))
    halves = (math.isqrt(max(RADIUS**2 - (y - centre) ** 2, 0)) for y in range(HEIGHT - FLOOR))
    ball = b"".join((b"\xf0" * 2 * half).center(WIDTH, b"\x20") for half in halves)
    return ball + (b"\x50" if frame else b"\xf0") * WIDTH * FLOOR


def make_sender(port: int) -> Any:
    line = f"""rtpbin name=rtp
        hmpgeffectsrc name=haptics ! tee name=taps ! queue ! rtphmpgpay dtx=true config-interval=1 ! rtp.send_rtp_sink_0
        taps. ! queue ! hmpgdec ! audio/x-raw,rate=48000 ! audioconvert ! opusenc ! rtpopuspay pt=97 ! rtp.send_rtp_sink_1
        appsrc name=video format=time caps=video/x-raw,format=GRAY8,width={WIDTH},height={HEIGHT},framerate=40/1
          ! videoconvert ! vp8enc deadline=1 keyframe-max-dist=20 ! rtpvp8pay pt=98 ! rtp.send_rtp_sink_2"""
    for stream in range(3):
        line += f" rtp.send_rtp_src_{stream} ! udpsink host=127.0.0.1 port={port + 2 * stream}"
        line += f" rtp.send_rtcp_src_{stream} ! udpsink host=127.0.0.1 port={port + 2 * stream + 1} sync=false async=false"
    sender = Gst.parse_launch(line)
    haptics, frames, pictures = sender.get_by_name("haptics"), itertools.count(), list(map(picture, range(FRAMES_PER_BOUNCE)))

    def draw(source: Any, _length: int) -> None:
        frame = next(frames)
        buffer = Gst.Buffer.new_wrapped(pictures[frame % FRAMES_PER_BOUNCE])
        buffer.pts, buffer.duration = frame * FRAME, FRAME
        # A frame's timestamp ties a tap to it. Asking some frames early keeps a busy machine from making it late.
        if (frame + 8) % FRAMES_PER_BOUNCE == 0:
            haptics.emit("tap", 0, 1.0, 100.0, buffer.pts + 8 * FRAME)
        source.emit("push-buffer", buffer)

    sender.get_by_name("video").connect("need-data", draw)
    return sender


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=5004, help="the first of six: haptics, audio and video, each with its RTCP")
    sender = make_sender(parser.parse_args().port)
    with playing(sender), suppress(KeyboardInterrupt):
        while True:
            time.sleep(0.1)
            exit_on_error(sender)


if __name__ == "__main__":
    main()
