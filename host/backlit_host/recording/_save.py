"""Write a trace to a file, in the format that the name's ending asks for."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from backlit_host.recording import _limits
from backlit_host.trace import Trace

FORMAT_VERSION = 1


def save(trace: Trace, path: str | PathLike[str], samplerate: float | str | None = None) -> None:
    """Write `trace` as a .vcd, .sr or .csv file.

    With a `samplerate` in hertz, the file holds what a logic analyser would see at that rate.
    Without one, .vcd and .csv keep the times exactly. An existing file is replaced only by a
    complete one.
    """
    path = Path(path)
    ending = path.suffix.lower()
    if ending not in (".vcd", ".sr", ".csv"):
        raise ValueError(f"cannot tell a format from {path.name!r}: end it in .vcd, .sr or .csv")
    if not 0 < len(trace.pins) <= _limits.CHANNELS_AT_ONCE:
        raise ValueError(f"a file holds 1 to 64 pins, and this trace has {len(trace.pins)}")
    rate = None
    if samplerate is not None:
        from backlit_host.recording._rates import parse_rate
        from backlit_host.recording._sampling import Sampled

        rate = parse_rate(samplerate)
        if ending != ".sr":
            trace = Sampled(trace, rate)
    if ending == ".sr":
        from backlit_host.recording._sigrok_writer import write_sigrok

        write_sigrok(trace, path, rate)
    elif ending == ".csv":
        from backlit_host.recording._table_writer import write_table

        write_table(trace, path)
    else:
        from backlit_host.recording._vcd_writer import write_vcd

        write_vcd(trace, path)


def own_comment(trace: Trace) -> str:
    """What marks a VCD or a table as ours, and keeps what the format has no place for."""
    return f"backlit trace format {FORMAT_VERSION}, resolution {trace.resolution} ps"


@contextmanager
def new_file(path: Path, size: int, advice: str, on_disk: int | None = None) -> Iterator[BinaryIO]:
    """Open a file of about `size` bytes, which takes the place of `path` once it is complete."""
    if size > _limits.WRITTEN:
        raise ValueError(
            f"{path} would hold about {size / 1e9:,.1f} GB, and the limit is "
            f"{_limits.WRITTEN / 1e9:g} GB: {advice}"
        )
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    free = shutil.disk_usage(target.parent).free
    needed = size if on_disk is None else on_disk
    if needed > free:
        raise ValueError(
            f"{path} would take about {needed / 1e6:,.0f} MB, and its disk has "
            f"{free / 1e6:,.0f} MB free: {advice}"
        )
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
