#!/usr/bin/python3
"""Sends a tap, a click and a flash at the same instants over loopback, and
prints how far apart they arrive. It fails if that is over 10 ms."""

import argparse
import array
import sys
import time
from typing import Any, Callable, Optional

from common import Gst, contents, exit_on_error, playing, unit_type

FRAME: int = 20 * Gst.MSECOND
SAMPLES = 960  # in a frame
PIXELS = 64 * 64
TOLERANCE_MS = 10
FIRST_EVENT = 4  # seconds, by when RTCP has lined the streams up

AUDIO = "audio/x-raw,format=S16LE,rate=48000,channels=1,layout=interleaved"
VIDEO = "video/x-raw,format=I420,width=64,height=64,framerate=50/1"
UDP_SINK = "host=127.0.0.1 sync=false async=false"

# By payload type: name, sender, RTP caps and receiver.
STREAMS = {
    96: (
        "tap",
        "hmpgtestsrc name=tap pattern=silence ! rtphmpgpay dtx=true",
        "media=haptics,encoding-name=HMPG,clock-rate=8000",
        "rtphmpgdepay",
    ),
    97: (
        "click",
        f"appsrc name=click format=time caps={AUDIO} ! opusenc audio-type=restricted-lowdelay ! rtpopuspay",
        "media=audio,encoding-name=OPUS,clock-rate=48000",
        f"rtpopusdepay ! opusdec ! {AUDIO}",
    ),
    98: (
        "flash",
        f"appsrc name=flash format=time caps={VIDEO} ! vp8enc deadline=1 lag-in-frames=0 ! rtpvp8pay",
        "media=video,encoding-name=VP8,clock-rate=90000",
        "rtpvp8depay ! vp8dec",
    ),
}


def click(on: bool) -> bytes:
    wave = [25000 if i // 12 % 2 else -25000 for i in range(240 if on else 0)]
    return array.array("h", wave + [0] * (SAMPLES - len(wave))).tobytes()


def flash(on: bool) -> bytes:
    return bytes([235 if on else 16]) * PIXELS + bytes([128]) * (PIXELS // 2)


def onset(name: str, data: bytes) -> Optional[int]:
    """Returns how far into a received buffer the event starts, if it does."""
    if name == "click":
        loud = (i for i, sample in enumerate(array.array("h", data)) if abs(sample) > 8000)
        return next((i * FRAME // SAMPLES for i in loud), None)
    found = unit_type(data) == "temporal" if name == "tap" else data[0] > 128
    return 0 if found else None


def caps_of(_rtpbin: Any, _session: int, payload_type: int) -> Any:
    return Gst.Caps.from_string(f"application/x-rtp,payload={payload_type},{STREAMS[payload_type][2]}")


def make_sender(sessions: list[int], port: int, events: list[int]) -> Any:
    line = "rtpbin name=rtp"
    for session in set(sessions):
        line += f" rtpfunnel name=funnel{session} ! udpsink port={port + 2 * session} {UDP_SINK}"
    # The funnels come after rtpbin, whose reports need the clock rates that a funnel hides.
    # A funnel sends what comes first, so each stream waits for its time before it, not after.
    for stream, (session, (payload_type, (_, source, _, _))) in enumerate(zip(sessions, STREAMS.items())):
        line += (
            f" {source} pt={payload_type} ! clocksync ! rtp.send_rtp_sink_{stream}"
            f" rtp.send_rtp_src_{stream} ! funnel{session}."
            f" rtp.send_rtcp_src_{stream} ! udpsink port={port + 2 * session + 1} {UDP_SINK}"
        )
    sender = Gst.parse_launch(line)

    def feed(name: str, make: Callable[[bool], bytes]) -> None:
        times = iter(range(0, 2**62, FRAME))

        def need_data(source: Any, _length: int) -> None:
            pts = next(times)
            buffer = Gst.Buffer.new_wrapped(make(pts in events))
            buffer.pts, buffer.duration = pts, FRAME
            source.emit("push-buffer", buffer)

        sender.get_by_name(name).connect("need-data", need_data)

    def choose_next_unit(pad: Any, info: Any) -> Any:
        start = info.get_buffer().pts + info.get_buffer().duration
        Gst.util_set_object_arg(pad.get_parent(), "pattern", "heartbeat" if start in events else "silence")
        return Gst.PadProbeReturn.OK

    feed("click", click)
    feed("flash", flash)
    sender.get_by_name("tap").get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, choose_next_unit)
    return sender


def make_receiver(sessions: list[int], port: int, arrivals: dict[str, list[int]]) -> Any:
    line = "rtpbin name=rtp"
    for session in set(sessions):
        line += (
            f" udpsrc address=127.0.0.1 port={port + 2 * session} caps=application/x-rtp ! rtp.recv_rtp_sink_{session}"
            f" udpsrc address=127.0.0.1 port={port + 2 * session + 1} ! rtp.recv_rtcp_sink_{session}"
        )
    for name, _, _, decoder in STREAMS.values():
        # async=false, or a sink that waits out a silence would hold up the others.
        line += f" queue name=into_{name} ! {decoder} ! appsink name={name} async=false emit-signals=true"
    receiver = Gst.parse_launch(line)

    def link(_rtpbin: Any, pad: Any) -> None:
        name = STREAMS[int(pad.get_name().rsplit("_", 1)[1])][0]
        pad.link(receiver.get_by_name(f"into_{name}").get_static_pad("sink"))

    def listen(sink: Any, name: str) -> Any:
        sample = sink.emit("pull-sample")
        offset = onset(name, contents(sample.get_buffer()))
        if offset is not None:
            at = sample.get_segment().to_running_time(Gst.Format.TIME, sample.get_buffer().pts) + offset
            if not arrivals[name] or at - arrivals[name][-1] > Gst.SECOND // 2:
                arrivals[name].append(at)
        return Gst.FlowReturn.OK

    receiver.get_by_name("rtp").connect("request-pt-map", caps_of)
    receiver.get_by_name("rtp").connect("pad-added", link)
    for name in arrivals:
        receiver.get_by_name(name).connect("new-sample", listen, name)
    return receiver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=5004, help="the first of six")
    parser.add_argument("--one-port", action="store_true", help="send all three streams to one port")
    parser.add_argument("--silence", type=int, default=8, help="seconds between the two events")
    args = parser.parse_args()
    sessions = [0, 0, 0] if args.one_port else [0, 1, 2]
    seconds = [FIRST_EVENT, FIRST_EVENT + max(args.silence, 1)]
    arrivals: dict[str, list[int]] = {name: [] for name, _, _, _ in STREAMS.values()}
    pipelines = [
        make_receiver(sessions, args.port, arrivals),
        make_sender(sessions, args.port, [second * Gst.SECOND for second in seconds]),
    ]
    with playing(*pipelines):
        deadline = time.monotonic() + seconds[-1] + 10
        while time.monotonic() < deadline and min(map(len, arrivals.values())) < len(seconds):
            time.sleep(0.1)
            for pipeline in pipelines:
                exit_on_error(pipeline)

    if any(len(times) != len(seconds) for times in arrivals.values()):
        sys.exit(f"events are missing: {arrivals}")
    worst = 0.0
    for second, times in zip(seconds, zip(*arrivals.values())):
        offsets = [(at - times[0]) / Gst.MSECOND for at in times]
        print(f"at {second} s, from the tap: click {offsets[1]:+.1f} ms, flash {offsets[2]:+.1f} ms")
        worst = max(worst, max(offsets) - min(offsets))
    if worst > TOLERANCE_MS:
        sys.exit(f"out of sync by {worst:.1f} ms")
    print(f"in sync to {worst:.1f} ms")


if __name__ == "__main__":
    main()
