#!/usr/bin/python3
"""Sends haptics between two webrtcbins over loopback, without STUN.

webrtcbin refuses m=haptics, so the stream goes on an m=audio line. Both ends
must know that, or the receiver takes it for an audio codec that it lacks."""

import argparse
import sys
import time
from typing import Any

import gi

from common import Gst, contents, exit_on_error, playing, unit_type

gi.require_versions({"GstSdp": "1.0", "GstWebRTC": "1.0"})
from gi.repository import GstWebRTC  # noqa: E402, F401  (makes descriptions readable)

PIPELINE = """
    hmpgtestsrc is-live=true ! rtphmpgpay config-interval=1
    ! application/x-rtp,media=audio,encoding-name=HMPG,clock-rate=8000,payload=96
    ! webrtcbin name=sender
    webrtcbin name=receiver
    rtphmpgdepay name=depay ! appsink name=sink async=false
"""


def describe(author: Any, reader: Any, signal: str) -> None:
    """Stands in for the signalling channel."""
    promise = Gst.Promise.new()
    author.emit(f"create-{signal}", None, promise)
    promise.wait()
    reply = promise.get_reply()
    description = reply.get_value(signal)
    print(f"{signal}:\n{description.sdp.as_text()}")
    for peer, side in ((author, "local"), (reader, "remote")):
        done = Gst.Promise.new()
        peer.emit(f"set-{side}-description", description, done)
        done.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taps", type=int, default=4, help="how many to wait for")
    taps = parser.parse_args().taps

    pipeline = Gst.parse_launch(PIPELINE)
    sender, receiver, depay, sink = map(pipeline.get_by_name, ("sender", "receiver", "depay", "sink"))
    agents = [sender.props.ice_agent, receiver.props.ice_agent]
    for agent in agents:
        if agent.__grefcount__ == 1:
            agent._ref()  # GStreamer 1.22 lends a floating reference, which Python has taken
        agent.emit("add-local-ip-address", "127.0.0.1")
        agent.props.agent.props.upnp = False
    for peer, other in ((sender, receiver), (receiver, sender)):
        peer.connect("on-ice-candidate", lambda _, line, text, to: to.emit("add-ice-candidate", line, text), other)
    receiver.connect("pad-added", lambda _, pad: pad.link(depay.get_static_pad("sink")))
    with playing(pipeline):
        deadline = time.monotonic() + 30 + taps
        while not sender.sinkpads[0].has_current_caps() and time.monotonic() < deadline:
            time.sleep(0.01)  # the offer takes its fmtp from these caps
        describe(sender, receiver, "offer")
        describe(receiver, sender, "answer")

        while taps > 0:
            exit_on_error(pipeline)
            if time.monotonic() > deadline:
                sys.exit("no haptics arrived")
            sample = sink.emit("try-pull-sample", Gst.SECOND // 10)
            if sample and unit_type(contents(sample.get_buffer())) == "temporal":
                print(f"tap at {sample.get_buffer().pts / Gst.SECOND:.2f} s: {contents(sample.get_buffer()).hex()}")
                taps -= 1


if __name__ == "__main__":
    main()
