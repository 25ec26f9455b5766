"""A logic analyser as the recorder, through sigrok-cli."""

import re
import shutil
import subprocess
import tempfile
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from backlit import BacklitError
from backlit_host._link.capture.recorder import Overflow, build_trace, straps
from backlit_host.boardfile import Board
from backlit_host.trace import SECOND, Trace

_PATIENCE_S = 20  # some analysers load their firmware first
_IN_FLIGHT_S = 0.25  # samples reach sigrok-cli in batches, and it drops the last when it stops


class SigrokRecorder:
    capacity = 2_000_000

    def __init__(self, board: Board) -> None:
        self._channels = dict(board.tables["sigrok"])
        driver = self._channels.pop("driver", None)
        rate = self._channels.pop("samplerate", None)
        if not (driver and rate and self._channels):
            raise ValueError(
                '[sigrok] in the board file needs a driver (such as "fx2lafw"), a samplerate '
                '(such as "24 MHz") and a channel for each pin (such as pwm = "D0")'
            )
        program = shutil.which("sigrok-cli")
        if not program:
            raise BacklitError(
                "the board file has a [sigrok] table, but sigrok-cli is not on PATH: "
                "install it, or remove the table"
            )
        self.name = f"sigrok-cli ({driver})"
        self._chip = board.chip
        # A wired pin with no channel is unknown, not strapped.
        self._straps = straps(board.chip, board.pins, board.model_options()) if board.pins else {}
        self._names = list(dict.fromkeys(self._channels.values()))
        self._device = [program, f"--driver={driver}"]
        self._settings = [
            f"--config=samplerate={round(rate)}",
            "--output-format=vcd",
            "--continuous",
        ]
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()
        weakref.finalize(self, self._cleanup.close)

    def start(self) -> None:
        self.close()
        command = [*self._device, *self._settings, f"--channels={','.join(self._enabled)}"]
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="backlit-")))
        self._vcd, self._log = folder / "pins.vcd", folder / "log"
        with self._vcd.open("wb") as vcd, self._log.open("wb") as log:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=vcd, stderr=log)
        self._process = process
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        deadline = time.monotonic() + _PATIENCE_S
        while not self._has_samples():
            if process.poll() is not None or time.monotonic() > deadline:
                message = f"{self.name} did not start{self._complaint()}"
                self.close()
                raise BacklitError(f"{message}: check [sigrok] against `sigrok-cli --scan`")
            time.sleep(0.005)
        self._began = time.monotonic()

    def stop(self) -> Trace:
        process = self._process
        if process is None:
            raise BacklitError("stop() needs a start() before it")
        seconds = time.monotonic() - self._began
        try:
            time.sleep(_IN_FLIGHT_S)
            ended_early = process.poll() is not None
            try:
                process.communicate(b"\n", _PATIENCE_S)  # any key stops it
            except subprocess.TimeoutExpired:
                raise BacklitError(f"{self.name} did not stop{self._complaint()}") from None
            trace = None if ended_early or process.returncode else self._read()
            if trace is None or trace.end < 0.99 * seconds * SECOND:
                raise Overflow(
                    f"{self.name} lost samples{self._complaint()}: "
                    "lower samplerate under [sigrok], or give the analyser its own USB port"
                )
            return trace
        finally:
            self.close()

    def close(self) -> None:
        self._process = None
        self._cleanup.close()

    @cached_property
    def _enabled(self) -> list[str]:
        """Every channel up to the last that is wanted. libsigrok 0.5 writes a VCD from the first
        bits of each sample, whichever channels were named.
        """
        try:
            scan = subprocess.run(
                [*self._device, "--scan"], capture_output=True, timeout=_PATIENCE_S
            )
        except subprocess.TimeoutExpired:
            raise BacklitError(f"{self.name} did not answer a scan for the analyser") from None
        listed = re.search(r"channels?: (.*)", scan.stdout.decode(errors="replace"))
        offered = listed[1].split() if listed else []
        if lacking := [name for name in self._names if name not in offered]:
            complaint = (
                " ".join(scan.stderr.decode(errors="replace").split()) or "no analyser found"
            )
            found = f"no {lacking[0]} among {', '.join(offered)}" if offered else complaint
            raise BacklitError(
                f"{self.name} did not start ({found}): check [sigrok] against `sigrok-cli --scan`"
            )
        return offered[: max(map(offered.index, self._names)) + 1]

    def _has_samples(self) -> bool:
        with self._vcd.open("rb") as file:
            return b"\n#" in file.read(1 << 16)

    def _complaint(self) -> str:
        text = " ".join(self._log.read_text(errors="replace").splitlines()[-3:]).strip()
        return f" ({text})" if text else ""

    def _read(self) -> Trace:
        from backlit_host.recording import load

        recording = load(self._vcd, channels=self._names)

        def samples() -> Iterator[tuple[int, int]]:
            yield 0, recording.initial
            levels = recording.initial
            for count, (when, levels) in enumerate(recording.changes()):
                if count == self.capacity:
                    raise Overflow(
                        f"the recording overflowed: the pins made more than {count:,} edges. "
                        "Record for less time, or `backlit check` a file saved by sigrok-cli"
                    )
                yield when - recording.start, levels
            yield recording.end - recording.start, levels

        bits = {pin: self._names.index(name) for pin, name in self._channels.items()}
        trace = build_trace(self._chip, bits, self._straps, samples(), 0)
        trace.resolution = recording.resolution  # final only now
        return trace
