"""Write a Value Change Dump (IEEE 1364) that reads back exactly."""

from collections.abc import Iterator
from functools import lru_cache
from math import gcd
from pathlib import Path

from backlit import __version__
from backlit_host.trace._waveform import Run, Waveform
from backlit_host.trace.formats._survey import survey
from backlit_host.trace.formats._writing import new_file, own_comment

_CYCLES_AT_ONCE = 1 << 14
# "#" and "$" are legal identifiers, but simple readers take them for a time and a keyword.
_IDENTIFIERS = [chr(code) for code in range(33, 127) if chr(code) not in "#$%"]


def write_vcd(trace: Waveform, path: Path) -> None:
    changes, step, end = survey(trace)
    # PulseView makes one sample of each time unit, so take the coarsest that loses nothing.
    common = gcd(step, trace.start, end)
    power = max(power for power in range(7) if common % 10**power == 0)
    unit = 10**power
    zero = min(trace.start, 0)  # a VCD's own times cannot be negative
    size = changes * (len(str((end - zero) // unit)) + 5)
    with new_file(path, size, "save a shorter run") as file:
        file.write(_header(trace, power, zero // unit).encode())
        file.writelines(text.encode() for text in _body(trace, unit, zero, end))


def _header(trace: Waveform, power: int, zero: int) -> str:
    lines = [
        f"$version backlit {__version__} $end",
        f"$comment {own_comment(trace)} $end",
        f"$timescale {10 ** (power % 3)} {('ps', 'ns', 'us')[power // 3]} $end",
        *([f"$timezero {zero} $end"] if zero else []),
        "$scope module backlit $end",
        *(
            f"$var wire 1 {identifier} {_reference(pin)} $end"
            for identifier, pin in zip(_IDENTIFIERS, trace.pins, strict=False)
        ),
        "$upscope $end",
        "$enddefinitions $end",
    ]
    return "\n".join(lines) + "\n"


def _reference(pin: str) -> str:
    """A name as one word that is no keyword. The reader undoes these %XX escapes."""
    return "".join(
        "".join(f"%{byte:02X}" for byte in char.encode())
        if char in "%$" or char.isspace() or not char.isprintable()
        else char
        for char in pin
    )


def _body(trace: Waveform, unit: int, zero: int, end: int) -> Iterator[str]:
    count = len(trace.pins)

    @lru_cache(maxsize=4096)
    def values(moved: int, state: int) -> str:
        bits = (bit for bit in range(count) if moved >> bit & 1)
        return "".join(f"{state >> bit & 1}{_IDENTIFIERS[bit]}\n" for bit in bits)

    state, last = trace.initial, trace.start
    yield f"#{(last - zero) // unit}\n$dumpvars\n{values(-1, state)}$end\n"
    for event in trace.events:
        if isinstance(event, Run):
            lit = event.state | event.mask
            cycle = f"#%d\n{values(event.mask, lit)}#%d\n{values(event.mask, event.state)}"
            yield from _cycles(event, cycle, unit, zero)
            state, last = event.state, event.end
            continue
        lines = []
        for time, new in event.changes():
            lines.append(f"#{(time - zero) // unit}\n{values(state ^ new, new)}")
            state, last = new, time
        yield "".join(lines)
    if end > last:
        yield f"#{(end - zero) // unit}\n"


def _cycles(run: Run, cycle: str, unit: int, zero: int) -> Iterator[str]:
    period, high = max(run.period // unit, 1), run.high // unit
    for done in range(0, run.cycles, _CYCLES_AT_ONCE):
        count = min(_CYCLES_AT_ONCE, run.cycles - done)
        rise = (run.time - zero) // unit + done * period
        times = [0] * (2 * count)
        times[::2] = range(rise, rise + count * period, period)
        times[1::2] = range(rise + high, rise + high + count * period, period)
        yield cycle * count % tuple(times)
