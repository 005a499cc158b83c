#!/usr/bin/python3
"""Sends haptics through webrtcbin over loopback, without STUN: to another webrtcbin or, with --browser, to a page.

webrtcbin refuses m=haptics, so between two of them the stream goes on an m=audio line, and both
ends must know that. A browser refuses that too, and takes the packets on a data channel instead."""

import argparse
import sys
import time
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from typing import Any

import gi

from common import Gst, contents, exit_on_error, playing, unit_type

gi.require_versions({"GstSdp": "1.0", "GstWebRTC": "1.0"})
from gi.repository import GLib, GstSdp, GstWebRTC  # noqa: E402

PIPELINE = """
    hmpgtestsrc is-live=true ! rtphmpgpay config-interval=1
    ! application/x-rtp,media=audio,encoding-name=HMPG,clock-rate=8000,payload=96
    ! webrtcbin name=sender
    webrtcbin name=receiver
    rtphmpgdepay name=depay ! appsink name=sink async=false
"""


TO_BROWSER = """
    webrtcbin name=sender bundle-policy=max-bundle
    hmpgtestsrc is-live=true ! rtphmpgpay config-interval=1 ! appsink name=packets emit-signals=true sync=false async=false
"""
PLAYER = Path(__file__).parents[1] / "web" / "page"

# These keep the agents alive: Python would free them under GStreamer 1.22.
agents: list[Any] = []


def stay_on_loopback(peer: Any) -> None:
    agents.append(peer.props.ice_agent)
    if agents[-1].__grefcount__ == 1:
        agents[-1]._ref()  # GStreamer 1.22 lends a floating reference, which Python has taken.
    agents[-1].emit("add-local-ip-address", "127.0.0.1")
    agents[-1].props.agent.props.upnp = False


def call(peer: Any, signal: str, argument: Any) -> Any:
    promise = Gst.Promise.new()
    peer.emit(signal, argument, promise)
    promise.wait()
    return promise


def describe(author: Any, kind: str) -> Any:
    """Makes an offer or an answer, and sets it as the author's own description."""
    promise = call(author, f"create-{kind}", None)
    reply = promise.get_reply()
    description = reply.get_value(kind).copy()
    call(author, "set-local-description", description)
    return description


class Signalling(SimpleHTTPRequestHandler):
    """Serves webrtc.html and the player's files, and answers one browser at a time."""

    pipeline: Any = None

    def translate_path(self, path: str) -> str:
        return str(Path(__file__).with_suffix(".html") if path == "/" else PLAYER / Path(path).name)

    def do_POST(self) -> None:
        if Signalling.pipeline:
            Signalling.pipeline.set_state(Gst.State.NULL)
        pipeline = Signalling.pipeline = Gst.parse_launch(TO_BROWSER)
        sender = pipeline.get_by_name("sender")
        stay_on_loopback(sender)
        pipeline.set_state(Gst.State.PLAYING)
        channel = sender.emit("create-data-channel", "haptics", Gst.Structure.new_from_string("o,negotiated=true,id=0,ordered=false,max-retransmits=0"))

        def send(sink: Any) -> Any:
            packet = contents(sink.emit("pull-sample").get_buffer())
            if channel.props.ready_state == GstWebRTC.WebRTCDataChannelState.OPEN:
                channel.emit("send-data", GLib.Bytes.new(packet))
            return Gst.FlowReturn.OK

        pipeline.get_by_name("packets").connect("new-sample", send)
        _, offer = GstSdp.SDPMessage.new_from_text(self.rfile.read(int(self.headers["Content-Length"])).decode())
        call(sender, "set-remote-description", GstWebRTC.WebRTCSessionDescription.new(GstWebRTC.WebRTCSDPType.OFFER, offer))
        describe(sender, "answer")
        deadline = time.monotonic() + 5
        while sender.props.ice_gathering_state != GstWebRTC.WebRTCICEGatheringState.COMPLETE and time.monotonic() < deadline:
            time.sleep(0.01)
        answer = sender.props.local_description
        self.send_response(200)
        self.end_headers()
        self.wfile.write(answer.sdp.as_text().encode())


def serve_browser(port: int) -> None:
    if not (PLAYER / "player.wasm").exists():
        sys.exit("the player has not been built: run make web")
    with HTTPServer(("127.0.0.1", port), Signalling) as server:
        print(f"Open http://127.0.0.1:{server.server_port}/", flush=True)
        try:
            server.serve_forever()
        except KeyboardInterrupt:
            if Signalling.pipeline:
                Signalling.pipeline.set_state(Gst.State.NULL)


def link(pipeline: Any) -> None:
    """Lets the two peers find each other, and gives the depayloader what arrives."""
    sender, receiver, depay = map(pipeline.get_by_name, ("sender", "receiver", "depay"))
    for peer, other in ((sender, receiver), (receiver, sender)):
        stay_on_loopback(peer)
        peer.connect("on-ice-candidate", lambda _, line, text, to: to.emit("add-ice-candidate", line, text), other)
    receiver.connect("pad-added", lambda _, pad: pad.link(depay.get_static_pad("sink")))


def negotiate(pipeline: Any) -> None:
    sender, receiver = map(pipeline.get_by_name, ("sender", "receiver"))
    deadline = time.monotonic() + 30
    while not sender.sinkpads[0].has_current_caps() and time.monotonic() < deadline:
        time.sleep(0.01)  # The offer takes its fmtp from these caps.
    for author, reader, kind in ((sender, receiver, "offer"), (receiver, sender, "answer")):
        description = describe(author, kind)
        print(f"{kind}:\n{description.sdp.as_text()}")
        call(reader, "set-remote-description", description)


def play_between_two(taps: int) -> None:
    pipeline = Gst.parse_launch(PIPELINE)
    sink = pipeline.get_by_name("sink")
    link(pipeline)
    with playing(pipeline):
        negotiate(pipeline)
        deadline = time.monotonic() + 30 + taps
        while taps > 0:
            exit_on_error(pipeline)
            if time.monotonic() > deadline:
                sys.exit("no haptics arrived")
            sample = sink.emit("try-pull-sample", Gst.SECOND // 10)
            if sample and unit_type(contents(sample.get_buffer())) == "temporal":
                print(f"tap at {sample.get_buffer().pts / Gst.SECOND:.2f} s: {contents(sample.get_buffer()).hex()}")
                taps -= 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taps", type=int, default=4, help="how many to wait for")
    parser.add_argument("--browser", type=int, metavar="PORT", help="serve a page on this port, and send to it")
    args = parser.parse_args()
    if args.browser is None:
        play_between_two(args.taps)
    else:
        serve_browser(args.browser)


if __name__ == "__main__":
    main()
