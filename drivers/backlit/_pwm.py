"""What the four PWM chips share: control pins, a dimmer on one of them, and its frequency."""

from ._chip import Chip
from ._util import FULL, clamp, const, whole_number
from .ticks import since, sooner

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._mode import Mode
        from ._types import Write

_USUAL_HZ = const(3200)  # IEEE 1789 finds no effect from 3 kHz
_PLAIN_HZ = const(1300)  # "auto" where there is no player: just above the low-risk line
_DETOUR_POLL_MS = const(50)
_QUICK_HZ = const(2000)
_PATIENCE_MS = const(28)


def _nothing(_: int) -> None:
    """Stands for a pin that the board ties to a rail."""


class PwmLight(Chip):
    SETTINGS = dict(Chip.SETTINGS, frequency=float)

    def __init__(
        self,
        pins: "tuple[Any, ...]",
        *,
        min_frequency: "float | None" = None,
        max_frequency: "float | None" = None,
        **common: "Any",
    ) -> None:
        """A chip's constructor checks its own options after this, and ends with `_begin`."""
        super().__init__(pins, **common)
        self._min_hz: Any = min_frequency
        self._max_hz: Any = max_frequency
        self._mode: Mode
        self._rate: Any  # the chosen frequency: whole hertz, or "auto"
        self._dimmer: Any  # a `Dimmer`
        self._out: dict[str, Write] = {}  # the control pins that do not dim

    @property
    def actual_level(self) -> int:
        """What the pins deliver after the chip's limits and the timer's rounding."""
        level = self.level
        return self._dimmer.actual_level(level) if level and self._lit else 0

    @property
    def frequency(self) -> float:
        """Hertz, as the pin really runs. Set it to a number, or to "auto"."""
        hz = self._dimmer.frequency(self.level if self._lit else 0)
        return round(hz * (self._backend.clock_hz() / self._clock_hz), 2)

    @frequency.setter
    def frequency(self, rate: "Any") -> None:
        self._check()
        rate = self._valid(rate, self._mode)
        if rate == self._rate:
            self._mend_clock()
            return
        if "auto" in (rate, self._rate) or not self._dimmer.glides:
            self._rewire(self._mode, rate, True)
            return
        with self._request:
            began_ms = self._backend.ticks_ms()
            self._follow_clock()
            self._before_new_rate()
            self._rate = self._dimmer.hz = rate
            if not self._lit:
                self._dimmer.stop()
            self._refresh(True)
            # A script may never poll, so sit out a short detour. From a low rate that is too slow.
            patience_ms = _PATIENCE_MS if rate >= _QUICK_HZ else 0
            while self._dimmer.detoured and since(self._backend, began_ms) < patience_ms:
                self._backend.sleep_us(1000)
                self._dim(self.level, True)

    @property
    def auto(self) -> bool:
        """Whether the driver chooses the frequency."""
        return self._rate == "auto"

    def _begin(self, mode: "Mode", rate: "float | str | None") -> None:
        """The last checks, then the first touch of a pin."""
        pins = list(self._pins.values())
        for pin in pins:
            if pins.count(pin) > 1:
                raise ValueError("%r is used twice" % pin)
        if not pins:
            raise ValueError("no pins given")
        if self._min_hz is not None:
            self._min_hz = _hertz("min_frequency", self._min_hz, mode.slowest_hz, mode)
        if self._max_hz is not None:
            slowest = self._min_hz or mode.slowest_hz
            self._max_hz = _hertz("max_frequency", self._max_hz, slowest, mode)
        self._claim(mode, self._valid(mode.default_hz if rate is None else rate, mode))
        self._power_down()

    def _valid(self, rate: "Any", mode: "Mode") -> "Any":
        return rate if rate == "auto" else _hertz("frequency", rate, mode.slowest_hz, mode)

    def _claim(self, mode: "Mode", rate: "Any") -> None:
        backend, pins = self._backend, self._pins
        pin = pins.get(mode.pin)
        if rate != "auto":
            self._dimmer = self._fixed(backend, pin, mode, rate)
        else:
            slowest = clamp(self._min_hz or 0, mode.slowest_hz, mode.fastest_hz)
            fastest = clamp(self._max_hz or _USUAL_HZ, slowest, mode.fastest_hz)
            if mode.one_rate:
                slowest = fastest = clamp(mode.default_hz, slowest, fastest)
            if pin is not None and backend.can_play():
                self._dimmer = self._auto(backend, pin, mode, slowest, fastest)
            else:
                hz = fastest if self._max_hz else clamp(_PLAIN_HZ, slowest, fastest)
                self._dimmer = self._fixed(backend, pin, mode, hz)
        self._mode, self._rate, self._plays = mode, rate, self._dimmer.plays
        for name in self._CONTROLS:
            if name not in pins or name == mode.pin:
                self._out[name] = _nothing
            elif self._out.get(name, _nothing) is _nothing:
                self._out[name] = backend.output(pins[name])

    def _release_player(self) -> None:
        self._backend.release(self._pins[self._mode.pin])

    def _claim_player(self) -> None:
        self._claim(self._mode, self._rate)

    def _fixed(self, *arguments: "Any") -> "Any":
        from ._fixed import Fixed

        return Fixed(*arguments)

    def _auto(self, *arguments: "Any") -> "Any":
        from ._auto import Auto

        return Auto(*arguments)

    def _rewire(self, mode: "Mode", rate: "Any", gently: bool = False) -> None:
        from ._rewire import rewire

        rewire(self, mode, rate, gently)

    def _floor(self) -> int:
        return self._dimmer.floor()

    def _switch_on(self) -> None:
        self._dimmer.begin()
        super()._switch_on()

    def _dim(self, level: int, gently: bool) -> None:
        dimmer = self._dimmer
        dimmer.capped = self._max_level < FULL
        dimmer.dim(level, self._fade, gently)
        if not self._fade:
            dimmer.open_shortcut(self._dial, self._min_level, self._max_level)

    def _power_down(self) -> None:
        try:
            self._dimmer.stop()
        except Exception:  # the timer has failed, but the other pins can still end the light
            self._lower_controls()
            raise
        self._lower_controls()

    def _lower_controls(self) -> None:
        for name in self._CONTROLS:
            self._out[name](0)
        self._backend.sleep_us(self._RESET_US)

    def _reclock(self) -> None:
        self._dimmer.reclock(self.level if self._lit else 0)
        self._before_new_rate()

    def _before_new_rate(self) -> None:
        """For a chip that has to be told."""

    def _attend(self) -> "int | None":
        if not self._dimmer.detoured:
            return super()._attend()
        self._dim(self.level, True)
        return sooner(super()._attend(), _DETOUR_POLL_MS)

    if __debug__ and TYPE_CHECKING:
        _CONTROLS: tuple[str, ...]  # the output pins, in the order in which they go low
        _RESET_US: int  # how long they then stay low


def _hertz(name: str, hz: "Any", slowest: int, mode: "Mode") -> int:
    if isinstance(hz, float) and slowest <= hz <= mode.fastest_hz:
        hz = round(hz)
    return whole_number(name, hz, slowest, mode.fastest_hz)
