#!/usr/bin/python3
"""Serves a file over RTSP on loopback, as one stream that all clients share."""

import argparse
import signal
import sys
from typing import Any

import gi

import common  # noqa: F401  (starts GStreamer)

gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, GstRtspServer  # noqa: E402

HAPTICS = "filesrc name=file ! hmpgparse ! rtphmpgpay name=pay0 config-interval=1"
AUDIO_AND_VIDEO = (
    " audiotestsrc ! opusenc ! rtpopuspay name=pay1 pt=97"
    " videotestsrc ! video/x-raw,width=160,height=120 ! vp8enc deadline=1 keyframe-max-dist=15 ! rtpvp8pay name=pay2 pt=98"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--port", default="8554")
    parser.add_argument("--av", action="store_true", help="add test audio and video")
    args = parser.parse_args()
    try:
        open(args.file, "rb").close()
    except OSError as error:
        sys.exit(f"cannot read {args.file}: {error.strerror}")

    def configure(_factory: Any, media: Any) -> None:
        media.get_element().get_by_name("file").props.location = args.file

    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {HAPTICS}{AUDIO_AND_VIDEO if args.av else ''} )")
    factory.set_shared(True)
    factory.connect("media-configure", configure)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=args.port)
    server.get_mount_points().add_factory("/haptics", factory)
    if not server.attach(None):
        sys.exit(f"cannot listen on port {args.port}")
    print(f"Serving rtsp://127.0.0.1:{server.get_bound_port()}/haptics", flush=True)

    loop = GLib.MainLoop()
    GLib.unix_signal_add(GLib.PRIORITY_DEFAULT, signal.SIGINT, loop.quit)
    loop.run()


if __name__ == "__main__":
    main()
