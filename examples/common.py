"""What the Python examples share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst as Gst  # noqa: E402

Gst.init(None)

# PyGObject makes each class on first use, and breaks it if two streaming threads do so at once.
for _name in dir(Gst):
    if _name[0].isupper():
        getattr(Gst, _name)

UNIT_TYPES = ("initialization", "temporal", "spatial", "silent")


def contents(buffer: Any) -> bytes:
    return bytes(buffer.extract_dup(0, buffer.get_size()))


def unit_type(unit: bytes) -> str:
    return UNIT_TYPES[unit[0] >> 2]


@contextmanager
def playing(*pipelines: Any) -> Iterator[None]:
    """Stops the pipelines on every way out: GStreamer must not free one that runs."""
    try:
        for pipeline in pipelines:
            pipeline.set_state(Gst.State.PLAYING)
        yield
    finally:
        for pipeline in pipelines:
            pipeline.set_state(Gst.State.NULL)


def exit_on_error(pipeline: Any) -> None:
    message = pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR)
    if message:
        sys.exit(f"{message.src.get_name()}: {message.parse_error()[0].message}")
