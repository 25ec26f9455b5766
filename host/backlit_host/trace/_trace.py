"""`Trace`: a waveform that can be saved. The files' writers know only the waveform."""

from os import PathLike

from backlit_host.trace._waveform import Waveform


class Trace(Waveform):
    """The levels of some pins over time. `Waveform` describes the arguments."""

    def save(self, path: str | PathLike[str], *, samplerate: float | None = None) -> None:
        """Write a .vcd, .sr or .csv file, as the name's ending says."""
        from backlit_host.trace.formats.save import save

        save(self, path, samplerate=samplerate)
