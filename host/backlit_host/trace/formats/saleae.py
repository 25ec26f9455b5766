"""Read Saleae Logic 2's binary export, versions 0 and 1: a folder, with a file for each channel."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from backlit_host.trace._waveform import NS, SECOND
from backlit_host.trace.analog import Samples, Signal
from backlit_host.trace.formats import limits
from backlit_host.trace.formats._merge import merged
from backlit_host.trace.formats._rates import guess_resolution, sample_times, uncertainty
from backlit_host.trace.formats.source import Rows, Source, damaged

_MAGIC = b"<SALEAE>"
_DIGITAL, _ANALOG = 0, 1
_AT_ONCE = 1 << 17


class _Chunk(NamedTuple):
    """A stretch with no gap. `length` values follow at `offset`: times of edges, or volts."""

    offset: int
    length: int
    begin: int
    end: int
    rate: float | None
    initial: int = 0


class SaleaeSource(Source):
    def __init__(self, path: Path, samplerate: Fraction | None) -> None:
        super().__init__(path)
        files = sorted(path.glob("*.bin"), key=_natural) if path.is_dir() else [path]
        self._files: list[tuple[Path, list[_Chunk]]] = []
        names = []
        for file in files:
            kind, chunks = _read_layout(file)
            name = re.sub(r"^digital_(\d+)$", r"Channel \1", file.stem)
            if kind == _DIGITAL:
                names.append(name)
                self._files.append((file, chunks))
                continue
            name = re.sub(r"^analog_(\d+)$", r"Analog \1", name)
            self.signals.append(Signal(name, partial(_samples, file, chunks[0])))
            if len(chunks) > 1:
                self.notes.append(f"Only the first of {name}'s {len(chunks)} waveforms is read.")
        self._name_channels(names)
        stated = [chunk.rate for _, chunks in self._files for chunk in chunks if chunk.rate]
        if rate := samplerate or (Fraction(min(stated)) if stated else None):
            self.resolution = uncertainty(rate)
        elif names:
            self.resolution = self._guess_resolution()

    def rows(self, channels: Sequence[int]) -> Iterator[Rows]:
        return merged([(_rows(*self._files[n]), [bit]) for bit, n in enumerate(channels)])

    def _guess_resolution(self) -> int:
        file, chunks = max(self._files, key=lambda each: each[1][0].length)
        edges = next(_values(file, chunks[0], "<f8"), np.zeros(0))
        guess = guess_resolution(_picoseconds(edges)) if len(edges) > 2 else None
        self._note_missing_rate(guess)
        return guess or NS


def _natural(file: Path) -> tuple[int, str]:
    return len(file.name), file.name


def _read_layout(path: Path) -> tuple[int, list[_Chunk]]:
    size = path.stat().st_size
    with path.open("rb") as file:
        magic, version, kind = _unpack(file, "<8sii")
        if magic != _MAGIC or version not in (0, 1) or kind not in (_DIGITAL, _ANALOG):
            raise ValueError(
                f"{path.name} is no binary export of Logic 2 in version 0 or 1: export it as CSV"
            )
        chunks: list[_Chunk] = []
        for _ in range(_unpack(file, "<Q")[0] if version else 1):
            chunk = (_analog_chunk if kind else _digital_chunk)(file, version)
            end = chunk.offset + chunk.length * (4 if kind else 8)
            if end > size:
                raise damaged(f"{path.name} ends before its last sample")
            if chunk.end < chunk.begin or (not kind and chunks and chunk.begin < chunks[-1].end):
                raise damaged(f"the times in {path.name} go backwards")
            chunks.append(chunk)
            file.seek(end)
    if not chunks:
        raise ValueError(f"{path.name} holds no samples")
    return kind, chunks


def _digital_chunk(file: BinaryIO, version: int) -> _Chunk:
    (initial,) = _unpack(file, "<I")
    rate = _checked_rate(_unpack(file, "<d")[0]) if version else None
    begin, end, count = _unpack(file, "<ddQ")
    begin, end = _picoseconds(np.array([begin, end])).tolist()
    return _Chunk(file.tell(), count, begin, end, rate, int(initial != 0))


def _analog_chunk(file: BinaryIO, version: int) -> _Chunk:
    begin, *_, rate, downsample, count = _unpack(file, "<dddqQ" if version else "<dQQQ")
    (begin,) = _picoseconds(np.array([begin])).tolist()
    return _Chunk(file.tell(), count, begin, begin, _checked_rate(rate / max(downsample, 1)))


def _checked_rate(rate: float) -> float:
    if not (math.isfinite(rate) and 0.01 <= rate <= limits.SAMPLERATE):
        raise damaged(f"its sample rate is {rate:g}")
    return rate


def _unpack(file: BinaryIO, form: str) -> tuple:
    data = file.read(struct.calcsize(form))
    if len(data) < struct.calcsize(form):
        raise damaged("it ends in a header")
    return struct.unpack(form, data)


def _picoseconds(seconds: np.ndarray) -> np.ndarray:
    if not (abs(seconds) < limits.TIME / SECOND / 2).all():
        raise damaged("a time is no number, or lies past the limit of 46 days")
    return np.rint(seconds * SECOND).astype(np.int64)


def _values(path: Path, chunk: _Chunk, dtype: str) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        file.seek(chunk.offset)
        for done in range(0, chunk.length, _AT_ONCE):
            yield np.fromfile(file, dtype, min(_AT_ONCE, chunk.length - done))


def _samples(path: Path, chunk: _Chunk) -> Iterator[Samples]:
    done, period = 0, SECOND / Fraction(chunk.rate or 1)
    for volts in _values(path, chunk, "<f4"):
        yield Samples(chunk.begin + sample_times(np.arange(done, done + len(volts)), period), volts)
        done += len(volts)


def _rows(path: Path, chunks: list[_Chunk]) -> Iterator[Rows]:
    """In a gap between two chunks, the level is unknown."""
    size = path.stat().st_size
    for chunk in chunks:
        level, last, place = chunk.initial, chunk.begin, chunk.offset
        yield Rows(np.array([last]), np.array([level], np.uint8))
        for seconds in _values(path, chunk, "<f8"):
            times = _picoseconds(seconds)
            if (np.diff(times, prepend=last) < 0).any() or times[-1] > chunk.end + NS:
                raise damaged(f"the times in {path.name} are out of order")
            levels = ((level + 1 + np.arange(len(times))) & 1).astype(np.uint8)
            level, last, place = int(levels[-1]), int(times[-1]), place + seconds.nbytes
            yield Rows(times.clip(max=chunk.end), levels, None, place / size)
        unknown = np.array([chunk is not chunks[-1]], np.uint8)
        yield Rows(np.array([chunk.end]), np.array([level], np.uint8), unknown, place / size)
