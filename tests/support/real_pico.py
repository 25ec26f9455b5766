"""Real MicroPython in the emulator, with the drivers and the agent installed."""

from functools import cache

from backlit_host._emulator import ExecError, Pico, library_files


@cache
def library():
    """The drivers and the agent as .mpy files."""
    return library_files(compiled=True)


class RealPico(Pico):
    """`Pico` with the two calls that `virtual_pico.Repl` adds."""

    Error = ExecError

    def __init__(self, image, chip, pins, options=None, files=None):
        files = library() | (files or {})
        super().__init__(image, files=files, chip=chip, pins=pins, options=options)

    def exec(self, source, ctrl_c_after=None):
        self.start(source)
        if ctrl_c_after is not None:
            self.advance(ctrl_c_after)
            self.send(b"\x03")
        return self.finish()

    def wrap_ticks_in(self, seconds):
        wrap_ns = 2**30 * 10**6
        self.rp2040.timer._epoch_nanos = self.rp2040.clock.nanos + seconds * 1e9 - wrap_ns
