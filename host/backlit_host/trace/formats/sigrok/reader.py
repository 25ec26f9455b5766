"""Read a sigrok session (.sr): a zip of metadata and raw samples."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace._waveform import SECOND
from backlit_host.trace.analog import Samples, Signal
from backlit_host.trace.formats import limits
from backlit_host.trace.formats._rates import sample_times, uncertainty
from backlit_host.trace.formats._zip import Archive, too_large
from backlit_host.trace.formats.source import (
    Rows,
    Source,
    States,
    damaged,
    no_rate,
    sparse_indices,
    state_type,
)

_WIDEST = 128  # bytes in a sample
_SMALL_MEMBER = 1 << 22  # sigrok's own chunk size; a thread can hold all its changes
_THREADS = min(os.cpu_count() or 1, 3)


class _Scan(NamedTuple):
    """A stretch of samples: its first, its last, and those that differ from the one before."""

    indices: NDArray[np.int32]
    states: States


class SigrokSource(Source):
    def __init__(self, archive: Archive, samplerate: Fraction | None) -> None:
        super().__init__(archive.path)
        self._archive = archive
        if (version := archive.text("version").strip()) not in ("1", "2"):
            raise ValueError(
                f"it is a sigrok session of version {version[:20]!r}, and only 1 and 2 are known: "
                "export it as VCD"
            )
        device = archive.settings("metadata", "[device 1]")
        for number, name in _numbered_keys(device, "analog"):
            self.signals.append(Signal(name, partial(self._volts, number)))
        probes = _numbered_keys(device, "probe") if "capturefile" in device else []
        self._name_channels([name for _, name in probes])
        if probes:
            self._find_logic(device, [number - 1 for number, _ in probes])
        rate = self._choose_rate(device.get("samplerate"), samplerate)
        if rate is None:
            raise no_rate()
        self._period = SECOND / rate
        self.resolution = uncertainty(rate)

    def rows(self, channels: Sequence[int]) -> Iterator[Rows]:
        bits = [self._bits[channel] for channel in channels]
        done = 0
        for scan in self._scans(bits):
            indices = scan.indices.astype(np.int64) + done
            done = int(indices[-1]) + 1
            progress = done * self._unitsize / self._size
            yield Rows(sample_times(indices, self._period), scan.states, None, progress)

    def _find_logic(self, device: dict[str, str], bits: list[int]) -> None:
        self._bits = bits
        unitsize = device.get("unitsize", "")
        self._unitsize = int(unitsize) if re.fullmatch("[0-9]{1,9}", unitsize) else 0
        if not 0 < self._unitsize <= _WIDEST:
            raise damaged(f"its unitsize is {unitsize[:20]!r}, not 1 to {_WIDEST}")
        while bits and bits[-1] >= 8 * self._unitsize:
            bits.pop()
            self.notes.append(f"Channel {self.names.pop()} is named but has no samples.")
        if not bits:
            raise damaged("its samples are too narrow for its channels")
        stem, members = device["capturefile"], self._archive.members
        self._members = (
            [members[stem]] if stem in members else self._archive.numbered(f"{stem}-", 1)
        )
        self._size = sum(member.file_size for member in self._members)
        if self._size > limits.BYTES:
            raise too_large(self._size)
        if self._size % self._unitsize:
            raise damaged("it ends in the middle of a sample")

    def _scans(self, bits: list[int]) -> Iterator[_Scan]:
        if any(m.file_size > _SMALL_MEMBER or m.file_size % self._unitsize for m in self._members):
            yield from self._scan(
                chain.from_iterable(map(self._archive.inflate, self._members)), bits
            )
            return
        # Inflating and scanning both release the GIL, so chunks can go side by side.
        with ThreadPoolExecutor(_THREADS) as pool:
            pending: deque[Future[list[_Scan]]] = deque()
            for member in self._members:
                pending.append(pool.submit(list, self._scan(self._archive.inflate(member), bits)))
                if len(pending) > _THREADS:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()

    def _scan(self, pieces: Iterable[bytes], bits: list[int]) -> Iterator[_Scan]:
        size = self._unitsize
        width = size if size in (1, 2, 4, 8) else 1  # odd sizes are scanned a byte at a time
        masks: dict[int, int] = {}
        for word, bit in (divmod(bit, 8 * width) for bit in bits):
            masks[word] = masks.get(word, 0) | 1 << bit
        spare = b""
        for piece in pieces:
            piece = spare + piece
            count = len(piece) // size
            spare = piece[count * size :]
            if not count:
                continue
            samples = np.frombuffer(piece, f"<u{width}", count * size // width).reshape(count, -1)
            moved = np.zeros(count, bool) if len(masks) != 1 else np.empty(count, bool)
            for word, mask in masks.items():
                wanted = samples[:, word] & mask
                if len(masks) == 1:
                    np.not_equal(wanted[1:], wanted[:-1], out=moved[1:])
                else:
                    moved[1:] |= wanted[1:] != wanted[:-1]
            moved[0] = moved[-1] = True
            indices = sparse_indices(moved)
            picked = samples.take(indices, axis=0)
            states = np.zeros(len(indices), state_type(len(bits)))
            for place, (word, bit) in enumerate(divmod(bit, 8 * width) for bit in bits):
                states |= (picked[:, word] >> bit & 1).astype(states.dtype) << place
            yield _Scan(indices.astype(np.int32), states)

    def _volts(self, number: int) -> Iterator[Samples]:
        done, spare = 0, b""
        for chunk in self._archive.numbered(f"analog-1-{number}-", 1):
            for piece in self._archive.inflate(chunk):
                piece = spare + piece
                volts = np.frombuffer(piece, "<f4", len(piece) // 4)
                spare = piece[volts.nbytes :]
                yield Samples(sample_times(np.arange(len(volts)) + done, self._period), volts)
                done += len(volts)


def _numbered_keys(device: dict[str, str], stem: str) -> list[tuple[int, str]]:
    return sorted(
        (int(match[1]), name)
        for key, name in device.items()
        if (match := re.fullmatch(stem + r"([1-9]\d{0,8})", key, re.ASCII))
    )
