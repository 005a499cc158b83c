#!/usr/bin/python3
"""Times hmpgeffectsrc as an application sees it, and counts the bytes that it sends."""

import array
import random
import sys
import threading
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from common import Gst, contents, playing  # noqa: E402

NOW: int = Gst.CLOCK_TIME_NONE
CALLS = 400
RATE = 8000


def report(name: str, milliseconds: list[float]) -> None:
    ordered = sorted(milliseconds)
    median, tail = ordered[len(ordered) // 2], ordered[len(ordered) * 99 // 100]
    print(f"{name}: {len(ordered)} effects, median {median:.2f} ms, 99% {tail:.2f} ms, from {ordered[0]:.2f} to {ordered[-1]:.2f} ms")


def time_calls(busy: bool) -> list[float]:
    """Returns the time from each call to the unit that holds its tap."""
    pipeline = Gst.parse_launch("hmpgeffectsrc name=source ! fakesink sync=false")
    source, left, times = pipeline.get_by_name("source"), threading.Event(), [0.0]
    sizes = [0]  # A unit that has more bytes than this holds a tap.

    def watch(_pad: Any, info: Any) -> Any:
        now, unit = time.perf_counter(), contents(info.get_buffer())
        if unit[0] >> 2 == 1 and len(unit) > sizes[0]:
            times[0] = now
            left.set()
        return Gst.PadProbeReturn.OK

    source.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, watch)
    delays = []
    with playing(pipeline):
        if busy:
            sizes[0] = 55
            source.emit("vibrate", 0, 0.3, 80.0, 600 * Gst.SECOND, NOW)
        for _ in range(CALLS):
            time.sleep(random.uniform(0.02, 0.03))
            left.clear()
            called = time.perf_counter()
            source.emit("tap", 0, 0.5, 200.0, NOW)
            if not left.wait(1):
                sys.exit("a tap did not leave")
            delays.append((times[0] - called) * 1000)
    return delays


def time_scheduled() -> list[float]:
    """Returns how far from its time each tap plays, after RTP and a jitter buffer, less the delay of the path."""
    pipeline = Gst.parse_launch(
        "udpsrc name=in address=127.0.0.1 port=0 caps=application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=8000"
        " ! rtpjitterbuffer latency=40 mode=synced ! rtphmpgdepay name=depay ! hmpgdec ! audio/x-raw,format=S16LE"
        " ! appsink name=sink async=false emit-signals=true"
        " hmpgeffectsrc name=source ! rtphmpgpay dtx=true config-interval=1 ! udpsink name=out host=127.0.0.1 sync=false async=false"
    )
    onsets = [0]

    def listen(sink: Any) -> Any:
        sample = sink.emit("pull-sample")
        start = sample.get_segment().to_running_time(Gst.Format.TIME, sample.get_buffer().pts)
        for i, value in enumerate(array.array("h", contents(sample.get_buffer()))):
            at = start + (i - 1) * Gst.SECOND // RATE  # A sine's first sample is 0.
            if value and at > onsets[-1] + 30 * Gst.MSECOND:
                onsets.append(at)
        return Gst.FlowReturn.OK

    pipeline.get_by_name("sink").connect("new-sample", listen)
    firsts: dict[str, int] = {}  # These are the times of the stream's first unit, as sent and as received.

    def note_first(pad: Any, info: Any) -> Any:
        firsts[pad.get_parent().name] = info.get_buffer().pts
        return Gst.PadProbeReturn.REMOVE

    for name in ("source", "depay"):
        pipeline.get_by_name(name).get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, note_first)
    pipeline.set_state(Gst.State.PAUSED)
    pipeline.get_by_name("out").props.port = pipeline.get_by_name("in").props.port
    wanted = [Gst.SECOND + n * 100 * Gst.MSECOND + random.randrange(40 * Gst.MSECOND) for n in range(200)]
    for at in wanted:
        pipeline.get_by_name("source").emit("tap", 0, 0.5, 200.0, at)
    with playing(pipeline):
        time.sleep(wanted[-1] / Gst.SECOND + 0.5)
    path = firsts["depay"] - firsts["source"]
    print(f"The path's delay, which the jitter buffer takes from the first packet: {path / Gst.MSECOND:.2f} ms")
    return [min((onset - at - path for onset in onsets), key=abs) / Gst.MSECOND for at in wanted]


def count_bytes() -> None:
    pipeline = Gst.parse_launch("hmpgeffectsrc name=source ! rtphmpgpay dtx=true ! appsink name=sink sync=false")

    def sent_in(seconds: float) -> list[int]:
        time.sleep(seconds)
        sizes: list[int] = []
        while sample := pipeline.get_by_name("sink").emit("try-pull-sample", 0):
            sizes.append(sample.get_buffer().get_size())
        return sizes

    with playing(pipeline):
        print(f"RTP packets at the start: {sent_in(0.5)} bytes; in 3 s of silence: {sent_in(3)}")
        pipeline.get_by_name("source").emit("tap", 0, 0.5, 200.0, NOW)
        print(f"RTP packets for a tap: {sent_in(0.5)} bytes")


random.seed(23)
report("From a call to its unit, idle", time_calls(busy=False))
report("From a call to its unit, during a vibration", time_calls(busy=True))
report("A scheduled tap at the receiver, from its time", time_scheduled())
count_bytes()
