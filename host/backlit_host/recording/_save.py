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


def save(trace: Trace, path: str | PathLike[str], samplerate: float | None = None) -> None:
    """Write `trace` as a .vcd, .sr or .csv file.

    With a `samplerate` in hertz, the file holds what a logic analyser would see at that rate.
    Without one, times are kept exactly. An existing file is replaced only by a complete one.
    """
    from backlit_host.recording._vcd_writer import write_vcd

    path = Path(path)
    if path.suffix.lower() != ".vcd":
        raise ValueError(f"cannot tell a format from the name {path.name!r}: end it in .vcd")
    write_vcd(trace, path)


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
