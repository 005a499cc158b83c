#!/usr/bin/python3
"""Lists the units of a file, read from appsink."""

import argparse

from common import Gst, contents, exit_on_error, playing, unit_type


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    pipeline = Gst.parse_launch("filesrc name=file ! hmpgparse ! appsink name=sink sync=false")
    pipeline.get_by_name("file").props.location = parser.parse_args().file
    sink = pipeline.get_by_name("sink")
    with playing(pipeline):
        while True:
            sample = sink.emit("try-pull-sample", Gst.SECOND // 10)
            exit_on_error(pipeline)
            if sample:
                buffer = sample.get_buffer()
                unit = contents(buffer)
                print(f"{buffer.pts // Gst.MSECOND} ms: {unit_type(unit)}, {len(unit)} bytes")
            elif sink.props.eos:
                break


if __name__ == "__main__":
    main()
