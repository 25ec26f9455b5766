"""A number that outlasts a power cut, in a small JSON file. Writes are late and rare."""

import json
import os

from . import BacklitError
from ._util import const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable

        from ._types import Clock

        __all__: list[str] = []

FORMAT = 1
_QUIET_MS = const(5000)  # after the last change, so that a burst of key presses is one write
_EARN_MS = const(60000)  # in the long run, there is one write in this time
_MOST_SAVED_MS = const(600000)  # so ten can follow each other at once
_READ_ONLY = const(30)  # EROFS
_LONGEST = const(200)  # bytes


class Memory:
    """`value` is None, or the `name` in the file, if that is from `low` to 1.

    A write goes to a draft, which then takes the file's name. So one of the two is always whole.
    """

    def __init__(
        self,
        path: str,
        name: str,
        low: int,
        clock: "Clock",
        on_error: "Callable[[Exception], object]",
    ) -> None:
        self._path, self._draft, self._name = path, path + ".new", name
        self._clock, self._on_error = clock, on_error
        self._changed_ms = self._counted_ms = clock.ticks_ms()
        self._saved_ms = _MOST_SAVED_MS
        self._pending = False
        self._is_ours = True
        self._low = low
        self.value = self._stored = self._recall()

    def note(self, value: float) -> None:
        self.value = value
        self._pending = self._is_ours and value != self._stored
        self._changed_ms = self._clock.ticks_ms()

    def poll(self) -> "int | None":
        """Write, if it is time. Returns the milliseconds until it is, or None."""
        if not self._pending:
            return None
        clock = self._clock
        saved_ms = min(self._saved_ms + since(clock, self._counted_ms), _MOST_SAVED_MS)
        wait_ms = max(_QUIET_MS - since(clock, self._changed_ms), _EARN_MS - saved_ms)
        if wait_ms > 0:
            return wait_ms
        self._saved_ms, self._counted_ms = saved_ms - _EARN_MS, clock.ticks_ms()
        self.save()
        return None

    def save(self) -> None:
        """Write now, if there is a change. One that fails is tried again with the next change."""
        if not self._pending:
            return
        self._pending = False
        try:
            with open(self._draft, "w") as file:
                file.write(json.dumps({"format": FORMAT, self._name: self.value}))
                file.flush()
                if hasattr(os, "fsync"):  # a board's file is on its flash once it is closed
                    os.fsync(file.fileno())
            self._promote_draft()
            self._stored = self.value
        except OSError as error:
            reason = str(error)
            if error.errno == _READ_ONLY:
                reason = "the drive is read-only (CircuitPython needs storage.remount in boot.py)"
            self._complain(reason)

    def _promote_draft(self) -> None:
        getattr(os, "replace", os.rename)(self._draft, self._path)

    def _recall(self) -> "float | None":
        text = _read(self._path)
        if not text:
            return self._recover_draft()
        value = self._value_in(text)
        if value is None:
            self._is_ours = False
            self._complain("it holds something else, and is left as it is")
        return value

    def _recover_draft(self) -> "float | None":
        """On FAT, a rename removes the old file first, and the power may have gone just then."""
        value = self._value_in(_read(self._draft))
        if value is not None:
            try:
                self._promote_draft()
            except OSError:
                pass
        return value

    def _value_in(self, text: bytes) -> "float | None":
        """None unless the text is all that `save` would write."""
        try:
            stored = json.loads(text)
            value = stored[self._name]
            is_ours = stored == {"format": FORMAT, self._name: value} and self._low <= value <= 1
        except (KeyError, TypeError, ValueError):
            return None
        return value if is_ours else None

    def _complain(self, reason: str) -> None:
        self._on_error(BacklitError("cannot remember the light in %s: %s" % (self._path, reason)))


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_LONGEST)
    except OSError:
        return b""
