"""Read a sigrok session (.sr): a zip of metadata and raw samples."""

import os
import re
import struct
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace._waveform import SECOND
from backlit_host.trace.formats import limits
from backlit_host.trace.formats._rates import sample_times, uncertainty
from backlit_host.trace.formats._text import decode
from backlit_host.trace.formats.source import (
    Rows,
    Source,
    States,
    no_rate,
    sparse_indices,
    state_type,
)

try:
    from isal import isal_zlib as zlib
except ImportError:  # it has wheels for 64-bit x86 and Arm only
    import zlib  # type: ignore[no-redef]

_PIECE = 1 << 19  # bytes inflated at once: they are still in the cache when they are scanned
_SMALL_MEMBER = 1 << 22  # sigrok's own chunk size; a thread can hold all its changes
_THREADS = min(os.cpu_count() or 1, 3)


class _Scan(NamedTuple):
    """A stretch of samples: its first, its last, and those that differ from the one before."""

    indices: NDArray[np.int32]
    states: States


class SigrokSource(Source):
    def __init__(self, path: Path, samplerate: Fraction | None) -> None:
        super().__init__(path)
        try:
            with zipfile.ZipFile(path) as archive:
                members = {member.filename: member for member in archive.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise _damaged("its zip directory is missing or unreadable") from error
        device = self._device(members)
        probes = sorted(
            (int(match[1]) - 1, name)
            for key, name in device.items()
            if (match := re.fullmatch(r"probe([1-9]\d{0,8})", key, re.ASCII))
        )
        self._name_channels([name for _, name in probes] if "capturefile" in device else [])
        self._bits = [bit for bit, _ in probes]
        unitsize = device.get("unitsize", "")
        self._unitsize = int(unitsize) if re.fullmatch("[0-9]{1,9}", unitsize) else 0
        if not 0 < self._unitsize <= limits.CHANNELS // 8:
            raise _damaged(f"its unitsize is {unitsize[:20]!r}, not 1 to {limits.CHANNELS // 8}")
        while self._bits and self._bits[-1] >= 8 * self._unitsize:
            self._bits.pop()
            self.notes.append(f"Channel {self.names.pop()} is named but has no samples.")
        if not self._bits:
            raise _damaged("its samples are too narrow for its channels")
        self._members = _data_members(members, device["capturefile"])
        self._size = sum(member.file_size for member in self._members)
        if self._size > limits.BYTES:
            raise ValueError(
                f"it expands to {self._size / 1e9:,.0f} GB, and the limit is "
                f"{limits.BYTES / 1e9:g} GB: record for less time or at a lower rate"
            )
        if self._size % self._unitsize:
            raise _damaged("it ends in the middle of a sample")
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

    def _device(self, members: dict[str, zipfile.ZipInfo]) -> dict[str, str]:
        """The keys of the metadata's [device 1]. configparser misreads an indented key."""
        if "metadata" not in members or "version" not in members:
            raise ValueError(
                "it is a zip but no sigrok session: from Saleae Logic (.sal) or a spreadsheet, "
                "export the digital channels as CSV"
            )
        if max(members["metadata"].file_size, members["version"].file_size) > limits.HEADER:
            raise ValueError(f"its metadata expands past the limit of {limits.HEADER >> 20} MB")
        version = decode(b"".join(self._inflate(members["version"]))).strip()
        if version not in ("1", "2"):
            raise ValueError(
                f"it is a sigrok session of version {version[:20]!r}, and only 1 and 2 are known: "
                "export it as VCD"
            )
        section, device = "", {}
        for line in decode(b"".join(self._inflate(members["metadata"]))).splitlines():
            key, equals, value = line.strip().partition("=")
            if key.startswith("["):
                section = key
            elif equals and section == "[device 1]":
                device[key.strip()] = re.sub(r"\\([s\\])", _unescape, value.strip())
        if not device:
            raise _damaged("its metadata describes no device")
        return device

    def _scans(self, bits: list[int]) -> Iterator[_Scan]:
        if any(m.file_size > _SMALL_MEMBER or m.file_size % self._unitsize for m in self._members):
            yield from self._scan(chain.from_iterable(map(self._inflate, self._members)), bits)
            return
        # Inflating and scanning both release the GIL, so chunks can go side by side.
        with ThreadPoolExecutor(_THREADS) as pool:
            pending: deque[Future[list[_Scan]]] = deque()
            for member in self._members:
                pending.append(pool.submit(list, self._scan(self._inflate(member), bits)))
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

    def _inflate(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        """A member's bytes, never more than it declares. zipfile cannot use the faster zlib."""
        name = repr(member.filename[:60])
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is encrypted, or packed in a way that sigrok never uses")
        size = checksum = 0
        pieces = self._stored(member)
        try:
            for piece in _inflated(pieces) if member.compress_type else pieces:
                size += len(piece)
                if size > member.file_size:
                    raise _damaged(f"{name} expands past the size that it declares")
                checksum = zlib.crc32(piece, checksum)
                yield piece
        except zlib.error as error:  # type: ignore[misc]  # isal mistypes it
            raise _damaged(f"{name} does not inflate") from error
        if size != member.file_size or checksum != member.CRC:
            raise _damaged(f"{name} fails its checksum")

    def _stored(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(min(max(member.header_offset, 0), self.path.stat().st_size))
            header = file.read(30)
            if len(header) < 30 or not header.startswith(b"PK\3\4"):
                raise _damaged(f"{member.filename[:60]!r} is not where its directory says")
            file.seek(sum(struct.unpack("<HH", header[26:])), os.SEEK_CUR)
            left = member.compress_size
            while left > 0 and (piece := file.read(min(left, 1 << 17))):
                left -= len(piece)
                yield piece


def _inflated(pieces: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-15)
    for piece in pieces:
        while not inflater.eof and (data := inflater.decompress(piece, _PIECE)):
            yield data
            piece = inflater.unconsumed_tail


def _data_members(members: dict[str, zipfile.ZipInfo], stem: str) -> list[zipfile.ZipInfo]:
    if stem in members:
        return [members[stem]]
    pattern = re.compile(re.escape(stem) + "-[0-9]+")
    count = sum(1 for name in members if pattern.fullmatch(name))
    names = [f"{stem}-{number + 1}" for number in range(max(count, 1))]
    for name in names:
        if name not in members:
            raise _damaged(f"its chunk {name[:60]!r} is missing")
    return [members[name] for name in names]


def _unescape(match: re.Match[str]) -> str:
    return " " if match[1] == "s" else match[1]


def _damaged(cause: str) -> ValueError:
    return ValueError(f"it is truncated or corrupt ({cause}): save or copy it again")
