#!/usr/bin/python3
"""Sends a force in newtons, stops its sender under load, and prints what the receiver makes of that."""

import argparse
import array
import math
import time

from common import Gst, contents, exit_on_error, playing

RATE = 1000
FRAMES = 4  # A unit of 4 ms.
SENDER = (
    "appsrc name=sensor is-live=true format=time"
    " caps=audio/x-raw,format=F32LE,layout=interleaved,channels=1,rate=1000"
    " ! hmpgenc modality=force full-scale=40 unit-duration=4000000"
    " ! rtphmpgpay config-interval=1 ! udpsink host=127.0.0.1 port={port} sync=false"
)
RECEIVER = (
    "udpsrc address=127.0.0.1 port={port} caps=application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=1000"
    " ! rtpjitterbuffer latency=40 ! rtphmpgdepay ! hmpgdec physical=true ! appsink name=motor async=false"
)


def newtons(frame: int) -> float:
    return 20 + 5 * math.sin(2 * math.pi * frame / RATE)


def send(port: int, seconds: int) -> None:
    sender = Gst.parse_launch(SENDER.format(port=port))
    with playing(sender):
        start = time.monotonic()
        for first in range(0, seconds * RATE, FRAMES):
            time.sleep(max(start + (first + FRAMES) / RATE - time.monotonic(), 0))
            values = array.array("f", map(newtons, range(first, first + FRAMES)))
            buffer = Gst.Buffer.new_wrapped(values.tobytes())
            buffer.pts = first * Gst.SECOND // RATE
            sender.get_by_name("sensor").emit("push-buffer", buffer)
        exit_on_error(sender)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int)
    port = parser.parse_args().port
    receiver = Gst.parse_launch(RECEIVER.format(port=port))
    motor = receiver.get_by_name("motor")
    with playing(receiver):
        send(port, seconds=1)
        lost = receiver.get_bus().timed_pop_filtered(5 * Gst.SECOND, Gst.MessageType.ELEMENT)
        if lost:
            message = lost.get_structure()
            print(f"{message.get_name()} at {message.get_value('running-time') / Gst.SECOND:.2f} s")
        frames = 0
        while sample := motor.emit("try-pull-sample", Gst.SECOND):
            buffer = sample.get_buffer()
            made_up = buffer.has_flags(Gst.BufferFlags.CORRUPTED)
            for value in array.array("f", contents(buffer)):
                if frames % 100 == 0:
                    print(f"{frames / RATE:.1f} s: {value:5.2f} N", "(made up)" if made_up else "")
                frames += 1
            if frames > 1.6 * RATE:
                break


if __name__ == "__main__":
    main()
