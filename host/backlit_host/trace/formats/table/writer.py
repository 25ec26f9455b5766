"""Write a table of times and levels, with a row for each change, that reads back exactly."""

import csv
import io
from functools import lru_cache
from math import gcd
from pathlib import Path

from backlit_host.trace._waveform import SECOND, Waveform
from backlit_host.trace.formats._survey import survey
from backlit_host.trace.formats._writing import new_file, own_comment


def write_table(trace: Waveform, path: Path) -> None:
    changes, step, end = survey(trace)
    common = gcd(step, trace.start, end)
    places = next(places for places in (6, 9, 12) if common % 10 ** (12 - places) == 0)
    unit = 10 ** (12 - places)

    @lru_cache(maxsize=4096)
    def levels(state: int) -> str:
        return "".join(f",{state >> bit & 1}" for bit in range(len(trace.pins)))

    def row(time: int, state: int) -> str:
        seconds, part = divmod(abs(time), SECOND)
        return f"{'-' * (time < 0)}{seconds}.{part // unit:0{places}}{levels(state)}\n"

    with new_file(path, changes * len(row(end, 0)), "save a shorter run") as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        text.write(f"# {own_comment(trace)}\n")
        csv.writer(text, lineterminator="\n").writerow(["Time [s]", *map(_as_text, trace.pins)])
        time, state = trace.start, trace.initial
        text.write(row(time, state))
        for time, state in trace.changes():
            text.write(row(time, state))
        if end > time:
            text.write(row(end, state))
        text.detach()


def _as_text(pin: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    pin = " ".join(pin.split())
    return f"'{pin}" if pin.startswith(tuple("=+-@'")) else pin
