"""Write a trace to a file, in the format that the name's ending asks for."""

from os import PathLike
from pathlib import Path

from backlit_host.trace._waveform import Waveform
from backlit_host.trace.formats import limits


def save(trace: Waveform, path: str | PathLike[str], samplerate: float | str | None = None) -> None:
    """Write `trace` as a .vcd, .sr or .csv file.

    With a `samplerate` in hertz, the file holds what a logic analyser would see at that rate.
    Without one, .vcd and .csv keep the times exactly. An existing file is replaced only by a
    complete one.
    """
    path = Path(path)
    ending = path.suffix.lower()
    if ending not in (".vcd", ".sr", ".csv"):
        raise ValueError(f"cannot tell a format from {path.name!r}: end it in .vcd, .sr or .csv")
    if not 0 < len(trace.pins) <= limits.CHANNELS_AT_ONCE:
        raise ValueError(f"a file holds 1 to 64 pins, and this trace has {len(trace.pins)}")
    rate = None
    if samplerate is not None:
        from backlit_host.trace.formats._rates import parse_rate
        from backlit_host.trace.formats._sampling import Sampled

        rate = parse_rate(samplerate)
        if ending != ".sr":
            trace = Sampled(trace, rate)
    if ending == ".sr":
        from backlit_host.trace.formats.sigrok.writer import write_sigrok

        write_sigrok(trace, path, rate)
    elif ending == ".csv":
        from backlit_host.trace.formats.table.writer import write_table

        write_table(trace, path)
    else:
        from backlit_host.trace.formats.vcd.writer import write_vcd

        write_vcd(trace, path)
