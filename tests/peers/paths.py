"""Each way from a sender to a receiver, with the real program in between."""

import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gi

from common import Gst

CAPS = "media=haptics,encoding-name=HMPG,clock-rate=8000,payload=96"
KEY = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789ab"
SRTP = (
    f"ssrc=(uint)1,roc=(uint)0,srtp-key=(buffer){KEY},srtp-cipher=aes-128-icm,srtp-auth=hmac-sha1-80,"
    "srtcp-cipher=aes-128-icm,srtcp-auth=hmac-sha1-80"
)
RTX = 'payload-type-map="application/x-rtp-pt-map,96=(uint)97"'


@dataclass
class Ends:
    """The two ends of a path. Each pipeline is shown to `watch` before it plays."""

    source: str
    settings: str
    sink: str
    port: int
    watch: Callable[[Any], None]
    kept: list[Any] = field(default_factory=list)
    programs: list[subprocess.Popen[bytes]] = field(default_factory=list)

    def payloader(self, more: str = "") -> str:
        return f"{self.source} ! rtphmpgpay name=pay0 ssrc=1 {self.settings} {more}"

    def depayloader(self) -> str:
        return f"rtphmpgdepay name=depay ! {self.sink}"

    def make(self, line: str) -> Any:
        self.kept.append(Gst.parse_launch(line))
        self.watch(self.kept[-1])
        return self.kept[-1]

    def play(self, line: str) -> None:
        self.make(line).set_state(Gst.State.PLAYING)

    def udpsrc(self, offset: int, caps: str) -> str:
        return f'udpsrc address=127.0.0.1 port={self.port + offset} caps="{caps}"'

    def udpsink(self, offset: int) -> str:
        return f"udpsink host=127.0.0.1 port={self.port + offset} sync=false async=false"


def rtpbin(e: Ends) -> None:
    e.play(f"""rtpbin name=b {e.udpsrc(0, f"application/x-rtp,{CAPS}")} ! b.recv_rtp_sink_0
        {e.udpsrc(1, "application/x-rtcp")} ! b.recv_rtcp_sink_0  b.send_rtcp_src_0 ! {e.udpsink(3)}
        b. ! {e.depayloader()}""")
    e.play(f"""rtpbin name=b {e.payloader()} ! b.send_rtp_sink_0  b.send_rtp_src_0 ! {e.udpsink(0)}
        b.send_rtcp_src_0 ! {e.udpsink(1)}  {e.udpsrc(3, "application/x-rtcp")} ! b.recv_rtcp_sink_0""")


def rtpsink(e: Ends) -> None:
    uri = f"uri=rtp://127.0.0.1:{e.port}"
    e.play(f'rtpsrc {uri} caps="application/x-rtp,{CAPS}" ! {e.depayloader()}')
    e.play(f"{e.payloader()} ! rtpsink {uri}")


def srtp(e: Ends) -> None:
    e.play(f"""rtpbin name=b {e.udpsrc(0, f"application/x-srtp,{CAPS},{SRTP}")} ! srtpdec ! b.recv_rtp_sink_0
        {e.udpsrc(1, "application/x-rtcp")} ! b.recv_rtcp_sink_0  b.send_rtcp_src_0 ! {e.udpsink(3)}
        b. ! {e.depayloader()}""")
    e.play(f"""rtpbin name=b {e.payloader()} ! b.send_rtp_sink_0
        b.send_rtp_src_0 ! srtpenc key={KEY} allow-repeat-tx=true ! {e.udpsink(0)}
        b.send_rtcp_src_0 ! {e.udpsink(1)}  {e.udpsrc(3, "application/x-rtcp")} ! b.recv_rtcp_sink_0""")


def rtx(e: Ends) -> None:
    session = "rtpsession name=s rtp-profile=avpf bandwidth=1000000"
    e.play(f"""{session} {e.udpsrc(0, f"application/x-rtp,{CAPS}")} ! s.recv_rtp_sink
        s.recv_rtp_src ! rtprtxreceive {RTX} ! rtpssrcdemux ! rtpjitterbuffer do-retransmission=true
        ! {e.depayloader()}  s.send_rtcp_src ! {e.udpsink(3)}""")
    e.play(f"""{session} {e.payloader()} ! rtprtxsend {RTX} ! s.send_rtp_sink  s.send_rtp_src ! {e.udpsink(0)}
        {e.udpsrc(3, "application/x-rtcp")} ! s.recv_rtcp_sink""")


def rtsp(e: Ends, protocol: str) -> None:
    gi.require_version("GstRtspServer", "1.0")
    from gi.repository import GLib, GstRtspServer

    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {e.payloader()} )")
    factory.connect("media-configure", lambda _, media: e.watch(media.get_element()))
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=str(e.port))
    server.get_mount_points().add_factory("/touch", factory)
    server.attach(None)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    e.play(f"rtspsrc location=rtsp://127.0.0.1:{e.port}/touch protocols={protocol} latency=200 ! {e.depayloader()}")


def mediamtx(e: Ends, protocol: str) -> None:
    """The relay runs already. A line on standard input says that it has the stream."""
    where = f"location=rtsp://127.0.0.1:{e.port}/touch protocols={protocol}"
    publisher = Gst.parse_launch(f"{e.source} ! rtspclientsink name=client {where}")
    payloader = Gst.parse_launch(f"rtphmpgpay name=pay0 media=application {e.settings}")
    publisher.get_by_name("client").sinkpads[0].props.payloader = payloader
    e.kept += [publisher, payloader]
    e.watch(publisher)
    e.watch(payloader)
    publisher.set_state(Gst.State.PLAYING)
    input()
    e.play(f"rtspsrc {where} latency=200 ! {e.depayloader()}")


def webrtcbin(e: Ends) -> None:
    import webrtc

    pipeline = e.make(f"""{e.payloader()} ! application/x-rtp,media=audio,payload=96 ! webrtcbin name=sender
        webrtcbin name=receiver  {e.depayloader()}""")
    webrtc.link(pipeline)
    if "congestion-control" in e.settings:
        # Until an application has answered these messages, a session of 1.26 makes no sender report.
        bus = pipeline.get_bus()
        bus.enable_sync_message_emission()
        bus.connect("sync-message::latency", lambda *_: threading.Thread(target=pipeline.recalculate_latency).start())
    pipeline.set_state(Gst.State.PLAYING)
    webrtc.negotiate(pipeline)


def srt(e: Ends) -> None:
    uri = f"uri=srt://127.0.0.1:{e.port}"
    e.play(f"srtsrc {uri}?mode=listener ! tsdemux ! queue ! hmpgklvunwrap ! {e.sink}")
    e.play(f"{e.source} ! hmpgklvwrap name=pay0 ! mpegtsmux ! srtsink {uri}?mode=caller sync=false")


def ffmpeg(e: Ends) -> None:
    e.play(f"{e.udpsrc(0, 'video/mpegts,systemstream=true')} ! tsdemux ! queue ! meta/x-klv ! hmpgklvunwrap ! {e.sink}")
    copy = f"""ffmpeg -v error -nostdin -analyzeduration 500000 -i udp://127.0.0.1:{e.port + 2}?localaddr=127.0.0.1
        -map 0 -c copy -flush_packets 1 -f mpegts udp://127.0.0.1:{e.port}?pkt_size=1316"""
    e.programs.append(subprocess.Popen(copy.split(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
    time.sleep(1)
    e.play(f"""mpegtsmux name=mux alignment=7 ! {e.udpsink(2)}
        videotestsrc is-live=true ! video/x-raw,width=64,height=64 ! openh264enc gop-size=10
        ! h264parse config-interval=-1 ! queue ! mux.  {e.source} ! hmpgklvwrap name=pay0 ! mux.""")


PATHS: dict[str, Callable[[Ends], None]] = {
    "rtpbin": rtpbin,
    "rtpsink and rtpsrc": rtpsink,
    "SRTP": srtp,
    "RTX": rtx,
    "RTSP over UDP": lambda e: rtsp(e, "udp"),
    "RTSP over TCP": lambda e: rtsp(e, "tcp"),
    "webrtcbin": webrtcbin,
    "MediaMTX over UDP": lambda e: mediamtx(e, "udp"),
    "MediaMTX over TCP": lambda e: mediamtx(e, "tcp"),
    "SRT": srt,
    "ffmpeg": ffmpeg,
}
