"""A light that is one chip: its pins, the system clock, and its faults."""

import sys

from . import BacklitError, backends
from ._light import Light
from ._retries import Retries
from ._util import FULL, whole_number, within
from .ticks import sooner

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable, Sequence
        from typing import Any

        from ._fault import Monitor
        from ._types import Backend


def print_error(error: Exception) -> None:
    print("backlit: carrying on after %r" % error, file=sys.stderr)


class Chip(Light):
    PINS: "tuple[str, ...]"
    SETTINGS = dict(Light.SETTINGS, retries=int, renew_after=float)
    _tied = ""  # a pin that the chip's reset needs, and that the board ties high
    _invert: "tuple[str, ...]" = ()  # the names of the pins behind an inverting stage

    def __init__(
        self,
        pins: "tuple[Any, ...]",
        *,
        backend: "Backend | None" = None,
        curve: str = "cie",
        min_level: int = 0,
        max_level: int = FULL,
        on_fault: "Callable[[Any], object] | None" = None,
        on_error: "Callable[[Exception], object]" = print_error,
        retries: int = 0,
        renew_after: "float | None" = None,
        invert: "Sequence[str]" = (),
    ) -> None:
        super().__init__(backend or backends._default(), curve, min_level, max_level)
        self.on_fault = on_fault
        self.on_error = on_error
        self._monitor: Monitor | None = None
        self._retries = Retries(self._backend)
        self.retries = retries
        self.renew_after = renew_after
        self._clock_hz = self._backend.clock_hz()  # for which the timers were set
        wired = {name: pins[n] for n, name in enumerate(self.PINS) if pins[n] is not None}
        if invert:
            from ._invert import Inverting, checked_names

            self._invert = checked_names(invert, wired)
        self._pins = self._backend.bind(self, wired)
        if invert:
            pins_behind = [self._pins[name] for name in self._invert]
            self._backend = Inverting(self._backend, pins_behind)  # type: ignore[assignment]

    @property
    def fault(self) -> "bool | None":
        """True from a fault until it is cleared; None where nothing can tell."""
        return self._monitor.sample() if self._monitor else None

    @property
    def retries(self) -> int:
        """Automatic attempts to clear a fault. `poll()` makes them; `clear_fault()` renews them."""
        return self._retries.allowed

    @retries.setter
    def retries(self, retries: int) -> None:
        if whole_number("retries", retries, 0, 1000) and self._tied:
            raise ValueError("retries needs the %s pin" % self._tied)
        self._retries.allowed = self._retries.left = int(retries)
        self._wake()

    @property
    def renew_after(self) -> "float | None":
        """Seconds without a fault after which `retries` is renewed, or None."""
        return self._retries.renew_after

    @renew_after.setter
    def renew_after(self, seconds: "float | None") -> None:
        # Under a second, a lasting fault would be retried for ever.
        self._retries.renew_after = (
            None if seconds is None else within("renew_after", seconds, 1, 86400)
        )

    def clear_fault(self) -> None:
        """Run the chip's reset sequence, then restore the light."""
        self._check()
        if self._tied:
            raise BacklitError("clear_fault needs the %s pin" % self._tied)
        self._retries.left = self._retries.allowed
        self._reset()

    def _reset(self) -> None:
        with self._request:
            self._follow_clock()
            self._force_off()
            if self._monitor:
                self._monitor.faulted = False
            self._refresh()

    def _switch_on(self) -> None:
        super()._switch_on()
        if self._monitor:
            self._monitor.arm(True)

    def _switch_off(self) -> None:
        try:
            if self._monitor:
                self._monitor.arm(False)
        finally:
            super()._switch_off()

    def _follow_clock(self) -> None:
        hz = self._backend.clock_hz()
        if hz != self._clock_hz:
            self._reclock()
            self._clock_hz = hz

    def _mend_clock(self) -> None:
        if self._backend.clock_hz() != self._clock_hz:
            with self._request:
                self._follow_clock()
                self._refresh(True)

    def _attend(self) -> "int | None":
        self._mend_clock()
        due = super()._attend()
        return sooner(due, self._attend_faults(self._monitor)) if self._monitor else due

    def _attend_faults(self, monitor: "Monitor") -> "int | None":
        if monitor.take_fault():
            self._announce(self)
            return 0  # the callback may have changed anything
        retry_ms = self._retries.due_ms() if monitor.faulted and self._lit else None
        if retry_ms == 0:
            self._retries.left -= 1
            self._reset()
        return sooner(retry_ms, monitor.due_ms())

    def _announce(self, light: "Any") -> None:
        """Call `on_fault` of this driver, or of a light around it. Its errors stop nothing."""
        try:
            if light.on_fault:
                light.on_fault(light)
        except Exception as error:
            self.on_error(error)

    def _release(self) -> None:
        for pin in self._pins.values():
            self._backend.release(pin)

    if __debug__ and TYPE_CHECKING:

        def _reclock(self) -> None:
            """Set the timers anew, for a system clock that has changed."""

        def _release_player(self) -> None:
            """Of a dark chip that `_plays`: leave its state machine free, until `_claim_player`."""

        def _claim_player(self) -> None:
            """Take one again."""
