"""A light that the kernel drives, with as much of `RemoteLight` as the commands use.

The kernel keeps only a step of the overlay's table. The level that was asked for is kept in the
user's runtime folder, so that `on` can return to it, and small relative steps add up.

A fade is played by a process of its own, which holds a lock on the light's folder. A command that
changes the light holds one on its `brightness` file, and the fade gives way to that.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

from backlit import BacklitError
from backlit.curves import to_brightness, to_level
from backlit_host._base.files import write_text
from backlit_host._link.client import Status
from backlit_host._link.errors import LinkError
from backlit_host._link.kernel_node import SCHEME, light_name, read_node
from backlit_host._link.registry import make_runtime_folder

if TYPE_CHECKING:
    from backlit_host.boardfile import Board

_TICK_S = 0.01
_PATIENCE_S = 3
_LONGEST_FADE_S = 86400


class KernelLight:
    def __init__(self, port: str, board: "Board | None") -> None:
        node = self._node = read_node(port)
        if board and board.chip != node.chip:
            raise LinkError(
                f"the overlay behind {node.folder} drives a {node.chip}, not a {board.chip}: "
                "check --board, or run `backlit overlay` and install it again"
            )
        self.port, self.name = port, light_name(port)
        self.chip, self.curve = node.chip, node.curve
        self.led_current = (board and board.led_current) or node.led_current
        self.min_level, self.max_level = node.levels[1], node.levels[-1]

    @property
    def level(self) -> int:
        """Also while the screen is blanked."""
        return self._level_at(self._read("brightness"))

    @level.setter
    def level(self, level: int) -> None:
        with self._in_charge() as to_return_to:
            level = self._limited(level)
            self._show(self._step_for(level), level or to_return_to)

    @property
    def brightness(self) -> float:
        return to_brightness(self.level, self.curve)

    @brightness.setter
    def brightness(self, brightness: float) -> None:
        self.level = to_level(brightness, self.curve)

    @property
    def frequency(self) -> float:
        return round(1e9 / self._node.period_ns, 1)

    @frequency.setter
    def frequency(self, _: object) -> None:
        raise BacklitError(
            "the kernel keeps to its overlay's frequency: change it in the board file, run "
            "`backlit overlay`, and install that"
        )

    @property
    def fading(self) -> bool:
        with _opened(self._node.folder) as folder:
            return not _try_lock(folder, fcntl.LOCK_SH)

    def status(self) -> Status:
        fading = self.fading
        step = 0 if self._read("bl_power") else self._read("brightness")
        level = self._level_at(step)
        brightness, actual = to_brightness(level, self.curve), self._node.levels[step]
        return Status(step > 0, brightness, level, actual, self.frequency, fading, None, 0)

    def on(self) -> None:
        with self._in_charge() as level:
            self._show(self._step_for(level), level)

    def off(self) -> None:
        self.level = 0

    def fade(self, brightness: float, seconds: float) -> None:
        target = self._limited(to_level(brightness, self.curve))
        if not 0 <= seconds <= _LONGEST_FADE_S:
            raise ValueError(f"seconds must be 0 to {_LONGEST_FADE_S}, not {seconds!r}")
        with _opened(self._node.folder) as folder:
            with self._in_charge() as to_return_to:
                first, last = self._step_for(self.status().level), self._step_for(target)
                first = (first or min(last, 1)) if seconds else last
                self._show(first, target or to_return_to)
                if first == last:
                    return
                fcntl.flock(folder, fcntl.LOCK_EX)
            if not os.fork():
                self._play_alone(folder, first, last, seconds)

    def clear_fault(self) -> None:
        raise BacklitError(
            "the kernel drives this light, and can neither see a fault nor tell that one is gone. "
            "`backlit off` and then `backlit on` restart the chip, unless its enable pin is tied"
        )

    def close(self) -> None:
        """The light stays as it is, and a fade goes on."""

    def _limited(self, level: int) -> int:
        return level and min(max(level, self.min_level), self.max_level)

    def _step_for(self, level: int) -> int:
        levels = self._node.levels
        return level and min(range(1, len(levels)), key=lambda step: abs(levels[step] - level))

    def _level_at(self, step: int) -> int:
        asked = self._recall()
        return asked if self._step_for(asked) == step else self._node.levels[step]

    def _show(self, step: int, level_to_keep: int) -> None:
        self._write("brightness", step)
        if step and not self._node.has_display and self._read("bl_power"):
            self._write("bl_power", 0)
        with suppress(OSError, LinkError):  # the light matters more
            write_text(self._memory(), str(level_to_keep))

    def _recall(self) -> int:
        with suppress(OSError, ValueError, LinkError), open(self._memory()) as file:
            return self._limited(int(file.read()))
        return 0

    def _memory(self) -> str:
        return os.path.join(make_runtime_folder(), f"{self.port.removeprefix(SCHEME)}.level")

    @contextmanager
    def _in_charge(self) -> Iterator[int]:
        """Keep other commands out, and end any fade. Yields the level for `on` to return to."""
        deadline, was_fading = time.monotonic() + _PATIENCE_S, self.fading
        with _opened(self._path("brightness")) as file:
            while not _try_lock(file, fcntl.LOCK_EX) or self.fading:
                if time.monotonic() > deadline:
                    raise LinkError(f"another backlit command is holding {self._node.folder}")
                time.sleep(_TICK_S / 5)
            yield (0 if was_fading else self.level) or self._recall() or self.max_level

    def _play_alone(self, lock: int, first: int, last: int, seconds: float) -> NoReturn:
        """In the new process, which must keep no terminal or pipe waiting."""
        try:
            os.setsid()
            os.closerange(0, lock)
            os.closerange(lock + 1, 1024)
            self._play(first, last, seconds)
        finally:
            os._exit(0)

    def _play(self, first: int, last: int, seconds: float) -> None:
        """The steps are even to the eye, so they come at an even pace."""
        began, shown = time.monotonic(), first
        while shown != last:
            time.sleep(_TICK_S)
            done = (time.monotonic() - began) / seconds
            step = last if done >= 1 else first + int((max(last, 1) - first) * done)
            with _opened(self._path("brightness")) as file:
                if not _try_lock(file, fcntl.LOCK_SH) or self._read("brightness") != shown:
                    return  # a command, or the desktop, has taken over
                if step != shown:
                    self._write("brightness", step)
            shown = step

    def _path(self, name: str) -> str:
        return os.path.join(self._node.folder, name)

    def _read(self, name: str) -> int:
        with open(self._path(name), "rb") as file:
            return int(file.readline())

    def _write(self, name: str, value: int) -> None:
        try:
            with open(self._path(name), "r+b", buffering=0) as file:
                file.truncate(file.write(b"%d\n" % value))
        except PermissionError:
            advice = "join the video group with `sudo usermod -aG video $USER`, and log in again"
            if name == "bl_power":
                advice = "the light is blanked there, so use sudo"
            raise BacklitError(f"no permission to write {self._path(name)}: {advice}") from None


@contextmanager
def _opened(path: str) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
