#!/usr/bin/python3
"""Receives the bouncing ball of ball.py, and prints how far each tap is from its frame. It fails if that is over 2 ms."""

import argparse
import array
import sys
import time
from typing import Any

from ball import FRAME, HEIGHT, WIDTH, make_sender
from common import Gst, contents, exit_on_error, playing

RATE = 8000
TOLERANCE_MS = 2
# The streams are in step once the first sender report of each has arrived.
FIRST_CHECKED: int = 4 * Gst.SECOND


def make_receiver(port: int, taps: list[int], bounces: list[int], show: bool) -> Any:
    # By default rtpbin leaves streams up to 4 ms apart.
    udp, sink = "udpsrc address=127.0.0.1", "appsink async=false emit-signals=true"
    receiver = Gst.parse_launch(f"""rtpbin name=rtp latency=60 min-ts-offset=0
        {udp} port={port} caps=application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate={RATE},payload=96 ! rtp.recv_rtp_sink_0
        {udp} port={port + 4} caps=application/x-rtp,media=video,encoding-name=VP8,clock-rate=90000,payload=98 ! rtp.recv_rtp_sink_1
        {udp} port={port + 1} ! rtp.recv_rtcp_sink_0  {udp} port={port + 5} ! rtp.recv_rtcp_sink_1
        rtp. ! rtphmpgdepay ! hmpgdec ! audio/x-raw,format=S16LE ! {sink} name=felt
        rtp. ! rtpvp8depay ! vp8dec ! tee name=seen_by ! queue ! {sink} name=seen
        {"seen_by. ! queue ! videoconvert ! autovideosink" if show else ""}""")

    def pull(appsink: Any) -> tuple[int, bytes]:
        sample = appsink.emit("pull-sample")
        return sample.get_segment().to_running_time(Gst.Format.TIME, sample.get_buffer().pts), contents(sample.get_buffer())

    def feel(appsink: Any) -> Any:
        start, data = pull(appsink)
        onset = next((start + i * Gst.SECOND // RATE for i, sample in enumerate(array.array("h", data)) if sample), None)
        if onset is not None and onset > max([FIRST_CHECKED] + [tap + 5 * FRAME for tap in taps]):
            taps.append(onset)
        return Gst.FlowReturn.OK

    def see(appsink: Any) -> Any:
        start, data = pull(appsink)
        if data[WIDTH * (HEIGHT - 2)] > 128 and start > FIRST_CHECKED + 5 * FRAME:
            bounces.append(start)
        return Gst.FlowReturn.OK

    receiver.get_by_name("felt").connect("new-sample", feel)
    receiver.get_by_name("seen").connect("new-sample", see)
    return receiver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=5004, help="the first of six")
    parser.add_argument("--seconds", type=int, default=8, help="how long to run; the first 4 are not checked")
    parser.add_argument("--show", action="store_true", help="show the video in a window")
    args = parser.parse_args()
    taps: list[int] = []
    bounces: list[int] = []
    pipelines = [make_receiver(args.port, taps, bounces, args.show), make_sender(args.port)]
    with playing(*pipelines):
        time.sleep(args.seconds)
        for pipeline in pipelines:
            exit_on_error(pipeline)
    if not taps or len(bounces) < 2:
        sys.exit(f"{len(bounces)} bounces were seen, and {len(taps)} felt")
    bounces.pop()  # The run may have ended between a frame and its tap.
    offsets = [min((tap - bounce for tap in taps), key=abs) / Gst.MSECOND for bounce in bounces]
    for bounce, offset in zip(bounces, offsets):
        print(f"the bounce at {bounce / Gst.SECOND:.2f} s was felt {offset:+.2f} ms from its frame")
    if any(abs(offset) > TOLERANCE_MS for offset in offsets):
        sys.exit("out of step")


if __name__ == "__main__":
    main()
