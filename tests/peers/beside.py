"""Sends a file past a peer with one feature on, and prints what the test needs to judge it."""

import argparse
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from common import Gst, contents, unit_type
from paths import PATHS, Ends

SETTINGS = {
    "join": "config-interval=1",
    "silence": "config-interval=1 dtx=true",
    "copies": "config-interval=1 redundancy=2",
    "control": "config-interval=1 redundancy=2 congestion-control=true",
}
EFFECTS_WANTED = 12
# Two reports come within this at RTCP's usual pace, and so does the warning that none has.
PATIENCE = 40


class Trial:
    def __init__(self, feature: str) -> None:
        self.feature = feature
        self.payloader: Any = None
        self.received: list[bytes] = []
        self.seen: set[bytes] = set()
        self.warned = threading.Event()
        self.first_lost = 255  # An effect's last byte is its number.

    def watch(self, element: Any) -> None:
        if isinstance(element, Gst.Pipeline):
            element.get_bus().set_sync_handler(self.hear)
        payloader = element.get_by_name("pay0") if isinstance(element, Gst.Bin) else element
        if payloader:
            self.payloader = payloader
            source = payloader.get_static_pad("src")
            source.connect("linked", self.meddle)
            if source.is_linked():
                self.meddle(source, source.get_peer())
        sink = isinstance(element, Gst.Bin) and element.get_by_name("out")
        if sink:
            sink.connect("handoff", lambda _, buffer, pad: self.received.append(contents(buffer)))

    def meddle(self, _source: Any, peer: Any) -> None:
        peer.add_probe(Gst.PadProbeType.BUFFER, self.lose)

    def hear(self, _bus: Any, message: Any) -> Any:
        if message.type == Gst.MessageType.ERROR:
            print(f"ERROR {message.src.get_name()}: {message.parse_error()}", flush=True)
        if message.type == Gst.MessageType.WARNING and message.src == self.payloader:
            print("WARNING", message.parse_warning()[0].message, flush=True)
            if "report" in message.parse_warning()[0].message:
                self.warned.set()
        return Gst.BusSyncReply.PASS

    def lose(self, _pad: Any, info: Any) -> Any:
        """A late joiner misses the first initialization units, which alone state a year.

        Copies must make up for the first packet of every third effect."""
        packet = contents(info.get_buffer())
        if self.feature == "join":
            lost = len(self.seen) < 20 and b"2025" in packet
            self.seen.add(packet)
        elif self.feature == "copies" and self.effects() > 0 and unit_type(packet[13:]) == "temporal":
            lost = packet not in self.seen and packet[-1] % 3 == 0
            if lost:
                self.first_lost = min(self.first_lost, packet[-1])
            self.seen.add(packet)
        else:
            lost = False
        return Gst.PadProbeReturn.DROP if lost else Gst.PadProbeReturn.OK

    def effects(self) -> int:
        return sum(unit_type(unit) == "temporal" for unit in list(self.received))

    def controlled(self) -> bool:
        """On a clean link the copies stop once two reports have come. A round trip needs a sender report too."""
        counters = self.payloader.props.counters
        stopped = counters.get_value("copies") == 0 and counters.get_value("packets-redundant") > 0
        return bool(stopped or counters.get_value("round-trip") > 0)

    def over(self) -> bool:
        # On a busy machine, many effects may have left before the first has arrived and the losses begin.
        numbers = [unit[-1] for unit in list(self.received) if unit_type(unit) == "temporal"]
        if self.feature == "copies" and max(numbers, default=0) <= self.first_lost:
            return False
        decided = self.feature != "control" or self.warned.is_set() or self.payloader and self.controlled()
        return bool(decided) and self.effects() >= EFFECTS_WANTED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PATHS)
    parser.add_argument("feature", choices=SETTINGS)
    parser.add_argument("port", type=int)
    parser.add_argument("sent")
    parser.add_argument("received", type=Path)
    args = parser.parse_args()

    trial = Trial(args.feature)
    source = f"filesrc location={args.sent} ! hmpgparse ! clocksync"
    sink = "fakesink name=out signal-handoffs=true async=false"
    ends = Ends(source, SETTINGS[args.feature], sink, args.port, trial.watch)
    PATHS[args.peer](ends)
    deadline = time.monotonic() + PATIENCE
    while not trial.over() and time.monotonic() < deadline:
        time.sleep(0.1)
    if args.feature == "control" and trial.controlled():
        print("The sender has heard reports.")
    args.received.write_bytes(b"".join(list(trial.received)))
    for program in ends.programs:
        program.kill()
    sys.stdout.flush()
    os._exit(0)  # Taking the peers down is no part of the trial.


if __name__ == "__main__":
    main()
