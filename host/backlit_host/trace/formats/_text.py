"""Text files as pieces of UTF-8 with plain line ends, and the numbers in them, in bulk."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PIECE = 1 << 19  # bytes: small enough that a piece's arrays stay in the processor's cache

Indices = NDArray[np.int64]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ZEROS = np.uint64(0x3030303030303030)
_LAST_BYTES = np.array([(1 << 64) - (1 << 8 * (8 - count)) for count in range(9)], np.uint64)
_POWERS = 10 ** np.arange(19, dtype=np.int64)


def pieces(path: Path, skip: int = 0) -> Iterator[tuple[bytes, float]]:
    """The file's text past its first `skip` bytes, with the share of the file read so far."""
    size = max(path.stat().st_size, 1)
    with path.open("rb") as file:
        start = file.read(64)
        encoding = _wide_encoding(start)
        decoder = encoding and codecs.getincrementaldecoder(encoding)(errors="replace")
        file.seek(3 if start.startswith(codecs.BOM_UTF8) else 0)
        after_return = False
        while raw := file.read(PIECE):
            data = decoder.decode(raw).encode() if decoder else raw
            if after_return:
                data = data.removeprefix(b"\n")
            after_return = data.endswith(b"\r")
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            data, skip = data[skip:], max(skip - len(data), 0)
            if data:
                yield data, file.tell() / size


def head(path: Path, size: int) -> bytes:
    """The first `size` bytes of the text, or all of it if there are fewer."""
    text = bytearray()
    for data, _ in pieces(path):
        text += data
        if len(text) >= size:
            break
    return bytes(text[:size])


def count_lines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def quoted(data: bytes) -> str:
    """Some of a file's text, fit to stand in a message."""
    return repr(decode(data[:60]) + ("…" if len(data) > 60 else ""))


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if start[offset::2].count(0) > len(start) * 0.4 and 0 not in start[1 - offset :: 2]:
            return encoding
    return None


class Text:
    """A piece of text whose fields, given as arrays of `starts` and `ends`, convert all at once."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        padded = bytes(8) + data + bytes(8)
        self.chars = np.frombuffer(padded, np.uint8, len(data) + 8, offset=8)
        # Element n holds the eight bytes that come before data[n].
        self._words: NDArray[np.uint64] = np.ndarray(len(data) + 9, "<u8", padded, strides=(1,))

    def keys(self, starts: Indices, ends: Indices) -> NDArray[np.uint64]:
        """The last eight bytes of each field, as one number; see `key`."""
        return self._words[ends] & _LAST_BYTES[np.minimum(ends - starts, 8)]

    @staticmethod
    def key(field: bytes) -> int:
        return int.from_bytes(field[-8:].rjust(8, b"\0"), "little")

    def strings(self, starts: Indices, ends: Indices, width: int) -> NDArray[np.bytes_]:
        """The first `width` bytes of each field."""
        width = max(min(width, int((ends - starts).max(initial=1))), 1)
        places = starts[:, None] + np.arange(width)
        chars = self.chars.take(places, mode="clip")
        chars[places >= ends[:, None]] = 0
        return chars.view(f"S{width}")[:, 0]

    def integers(self, starts: Indices, ends: Indices) -> tuple[Indices, NDArray[np.bool_]]:
        """Fields of digits alone (an empty one is 0), and which of them are valid."""
        lengths = ends - starts
        valid = lengths <= 19
        values = np.zeros(len(starts), np.uint64)
        for done in range(0, min(int(lengths.max(initial=0)), 19), 8):
            # Eight digits at once: join neighbouring digits, then pairs, then fours.
            word = self._words[np.maximum(ends - done, 0)] ^ _ZEROS
            word &= _LAST_BYTES[np.clip(lengths - done, 0, 8)]
            valid &= (word | word + 0x7676767676767676) & 0x8080808080808080 == 0
            word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
            word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
            word = (word * 10000 + (word >> 32)) & 0xFFFFFFFF
            values += word * 10**done
        signed = values.view(np.int64)
        return signed, valid & (signed >= 0)

    def decimals(
        self, starts: Indices, ends: Indices, places: int
    ) -> tuple[Indices, Indices, NDArray[np.bool_]]:
        """Numbers as a whole part, a fraction in units of 10**-places, and which are valid.

        Both parts carry the sign. Plain decimals are exact; those with an exponent pass through
        a float.
        """
        first = self.chars[starts]
        negative = first == ord("-")
        begins = starts + (negative | (first == ord("+")))
        dots = np.append(np.flatnonzero(self.chars == ord(".")), len(self.data))
        if len(dots) == len(starts) + 1 and ((dots[:-1] >= begins) & (dots[:-1] < ends)).all():
            dots = dots[:-1]
        else:
            dots = np.minimum(dots[np.minimum(np.searchsorted(dots, begins), len(dots) - 1)], ends)
        after = np.minimum(dots + 1, ends)
        cut = np.minimum(ends, after + places + 1)
        whole, valid = self.integers(begins, dots)
        fraction, digits = self.integers(after, cut)
        valid &= digits & self.integers(cut, ends)[1] & ((dots > begins) | (ends > after))
        fraction = (fraction * _POWERS[places + 1 - (cut - after)] + 5) // 10
        if negative.any():
            whole, fraction = (np.where(negative, -part, part) for part in (whole, fraction))
        if not valid.all():
            others = np.flatnonzero(~valid & (ends - starts <= 48))
            numbers = floats(self.strings(starts[others], ends[others], 48))
            usable = abs(numbers) < 9e18
            others, numbers = others[usable], numbers[usable]
            whole[others] = np.trunc(numbers)
            fraction[others] = np.rint((numbers - np.trunc(numbers)) * 10.0**places)
            valid[others] = True
        return whole, fraction, valid


def floats(strings: NDArray[np.bytes_]) -> NDArray[np.float64]:
    """Convert up to the first string that is no number; from there on, NaN."""
    try:
        with np.errstate(over="ignore"):
            return strings.astype(np.float64)
    except ValueError:
        numbers = np.full(len(strings), np.nan)
        for index, string in enumerate(strings):
            try:
                numbers[index] = float(string)
            except ValueError:
                break
        return numbers
