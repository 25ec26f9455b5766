"""Belling BL9590: a boost controller for six strings, dimmed on BRT directly or through a PLL."""

from ._methods import ModalLight
from ._mode import Mode
from ._util import FULL, const, one_of, whole_number
from .ticks import since, sooner

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BL9590"]

# The datasheet's "Dimming Control". It gives no shortest low, so lows keep to the highs' limit.
_WIDTH_US = const(50)
_ANALOG_HIGH_US = const(19)  # the PLL has no such limit, and 1 % at its fastest is 20 us
_ONE_PERCENT = const(658)  # the dimming range is 100:1; this allows for the timer's rounding
_PLL_HZ_OHMS = const(125000000)  # 1 / (10 * 800 pF)
_SCAN_US = const(5000)  # the chip looks for grounded sinks for about 4.2 ms
_FIRST_CYCLE_MS = const(35)  # after the scan, it can end two periods after the write

_DIRECT = Mode(
    "direct",
    "brt",
    slowest_hz=100,
    fastest_hz=2000,
    default_hz=200,
    width_us=_WIDTH_US,
    floor=_ONE_PERCENT,
)

# The states of the PLL.
_IDLE = const(0)
_LOCKING = const(1)
_LOCKED = const(2)  # ENA is high


class BL9590(ModalLight):
    """Analog dimming starts as direct dimming of the same average light. `poll()` raises ENA once
    the PLL has had `lock_ms` of steady pulses. `rfset` is the resistor on FSET, in ohms.
    """

    PINS = ("brt", "shdn", "ena")
    _CONTROLS = ("ena", "brt", "shdn")
    _RESET_US = 10000  # none is given; this lets VCC fall

    def __init__(
        self,
        *,
        brt: "Any" = None,
        shdn: "Any" = None,
        ena: "Any" = None,
        frequency: "float | str | None" = None,
        dimming: str = "direct",
        rfset: "int | None" = None,
        lock_ms: int = 1000,
        **common: "Any",
    ) -> None:
        self._rfset = None if rfset is None else whole_number("rfset", rfset, 250000, 754000)
        self._lock_ms = whole_number("lock_ms", lock_ms, 1, 60000)
        self._pll = _IDLE
        self._locking_ms = 0  # when the pulses began
        if shdn is None:
            self._tied = "shdn"
        super().__init__((brt, shdn, ena), **common)
        self._begin(self._mode_for(dimming), frequency)

    def _mode_for(self, dimming: str) -> Mode:
        if one_of("dimming", dimming, "direct", "analog") == "direct":
            return _DIRECT
        if not self._rfset or "ena" not in self._pins:
            raise ValueError("analog dimming needs the ena pin, and rfset: FSET's resistor in ohms")
        # The PLL captures 0.6 to 1.0 times its own frequency.
        pll_hz = _PLL_HZ_OHMS // self._rfset
        return Mode(
            "analog",
            "brt",
            slowest_hz=max(100, -(-_PLL_HZ_OHMS * 3 // (5 * self._rfset))),
            fastest_hz=pll_hz,
            default_hz=pll_hz * 4 // 5,
            width_us=_WIDTH_US,
            floor=_ONE_PERCENT,
            one_rate=True,
        )

    def _power_up(self) -> None:
        self._out["shdn"](1)
        self._dimmer.stay_low(_SCAN_US)

    def _power_down(self) -> None:
        self._pll = _IDLE
        super()._power_down()
        self._dimmer.narrow_to(_WIDTH_US)

    def _dim(self, level: int, gently: bool) -> None:
        # A steady level gives the PLL no edges. So ENA falls before one, and before a played fade
        # that ends in one.
        fade = self._fade
        last = fade.target if fade and fade.played else level
        self._dimmer.capped = self._max_level < FULL
        if self._mode is _DIRECT or not last or self._dimmer.nearest(last) == FULL:
            self._unlock(level)
        elif self._pll == _IDLE:
            self._pll = _LOCKING
            self._locking_ms = self._backend.ticks_ms()
        super()._dim(level, gently)

    def _before_new_rate(self) -> None:
        self._unlock(self.level)

    def _unlock(self, level: int) -> None:
        dimmer = self._dimmer
        if self._pll == _LOCKED:
            narrow = dimmer.lowest
            dimmer.narrow_to(_WIDTH_US)
            if dimmer.lowest > narrow:  # direct dimming must not see a short pulse
                dimmer.dim(min(level or 1, dimmer.highest), None, True)
                dimmer.settle()
            self._out["ena"](0)
        self._pll = _IDLE

    def _attend(self) -> "int | None":
        return sooner(super()._attend(), self._attend_pll())

    def _attend_pll(self) -> "int | None":
        if self._pll != _LOCKING:
            return None
        left_ms = self._lock_ms + _FIRST_CYCLE_MS - since(self._backend, self._locking_ms)
        if left_ms > 0:
            return left_ms
        with self._request:
            self._pll = _LOCKED
            self._out["ena"](1)
            self._dimmer.narrow_to(_ANALOG_HIGH_US)
            self._refresh(True)
        return 0
