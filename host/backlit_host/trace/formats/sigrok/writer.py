"""Write a sigrok session (.sr, version 2)."""

import zipfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from backlit import __version__
from backlit_host.trace._waveform import SECOND, Waveform
from backlit_host.trace.formats._sampling import Sampled
from backlit_host.trace.formats._survey import survey
from backlit_host.trace.formats._writing import new_file
from backlit_host.trace.formats.source import state_type

_CHUNK = 1 << 22  # bytes, as sigrok has it
_DEFAULT_RATE = 24_000_000


def write_sigrok(trace: Waveform, path: Path, rate: Fraction | None) -> None:
    changes, step, end = survey(trace)
    if rate is None:
        rate = _own_rate(trace, step)
    if rate.denominator != 1:
        raise ValueError(f"a .sr file's sample rate is whole hertz, not {float(rate):g}")
    sampled = Sampled(trace, rate)
    word = state_type(len(trace.pins)).newbyteorder("<")
    size = int((end - trace.start) * rate / SECOND + 1) * word.itemsize
    on_disk = min(size, size // 200 + 8 * changes)
    with (
        new_file(path, size, "lower the sample rate, or save a .vcd", on_disk) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("version", "2", zipfile.ZIP_STORED)
        archive.writestr("metadata", _metadata(trace, int(rate), word.itemsize))
        for number, chunk in enumerate(_chunks(sampled, word), 1):
            archive.writestr(f"logic-1-{number}", chunk)


def _own_rate(trace: Waveform, step: int) -> Fraction:
    """The rate that the trace was recorded at, else one that loses nothing, else 24 MHz."""
    if trace.resolution:
        rate = Fraction(float(f"{SECOND / trace.resolution:.4g}"))
        return Fraction(max(round(rate), 1))
    exact = (10**power for power in (6, 7, 8) if step % (SECOND // 10**power) == 0)
    return Fraction(next(exact, _DEFAULT_RATE))


def _metadata(trace: Waveform, rate: int, unitsize: int) -> str:
    names = (" ".join(pin.split()).replace("\\", "\\\\") for pin in trace.pins)
    lines = [
        "[global]",
        f"backlit version={__version__}",
        "",
        "[device 1]",
        "capturefile=logic-1",
        f"total probes={len(trace.pins)}",
        f"samplerate={rate} Hz",
        "total analog=0",
        *(f"probe{number}={name}" for number, name in enumerate(names, 1)),
        f"unitsize={unitsize}",
    ]
    return "\n".join(lines) + "\n"


def _chunks(sampled: Sampled, word: np.dtype) -> Iterator[bytes]:
    size = _CHUNK // word.itemsize
    indices, states = np.zeros(1, np.int64), np.array([sampled.initial], word)

    def take(stop: int) -> bytes:
        nonlocal indices, states
        count = int(np.searchsorted(indices, stop, side="right"))
        chunk = np.repeat(states[:count], np.diff(indices[:count], append=stop))
        indices, states = np.append(stop, indices[count:]), states[count - 1 :]
        return chunk.tobytes()

    for block in sampled.by_sample():
        indices = np.append(indices, block.times)
        states = np.append(states, block.states.astype(word))
        while indices[-1] - indices[0] > size:
            yield take(int(indices[0]) + size)
    while indices[0] < sampled.samples:
        yield take(min(int(indices[0]) + size, sampled.samples))
