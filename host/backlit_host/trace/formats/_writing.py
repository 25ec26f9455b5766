"""What the writers share: our mark in a file, and the checks before a large one is begun."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from backlit_host._base.files import is_stream, replacing
from backlit_host.trace._waveform import Waveform
from backlit_host.trace.formats import limits

FORMAT_VERSION = 1


def own_comment(trace: Waveform) -> str:
    """What marks a VCD or a table as ours, and keeps what the format has no place for."""
    return f"backlit trace format {FORMAT_VERSION}, resolution {trace.resolution} ps"


def new_file(
    path: Path, size: int, advice: str, on_disk: int | None = None
) -> AbstractContextManager[BinaryIO]:
    """Open a file of about `size` bytes, which takes the place of `path` once it is complete."""
    if size > limits.WRITTEN:
        raise ValueError(
            f"{path} would hold about {size / 1e9:,.1f} GB, and the limit is "
            f"{limits.WRITTEN / 1e9:g} GB: {advice}"
        )
    if is_stream(path):
        return replacing(path)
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
    return replacing(path)
