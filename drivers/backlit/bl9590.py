"""Belling BL9590: a boost controller for six strings, dimmed on BRT directly or through a PLL."""

from ._light import Light, _sooner, either, whole
from ._modes import ModalLight

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._types import Mode

        __all__ = ["BL9590"]

# The datasheet's "Dimming Control". It gives no shortest low, so lows keep to the highs' limit.
_WIDTH_US = 50
_DIRECT = ("direct", "brt", 100, 2000, 200, _WIDTH_US)
_ONE_PERCENT = 658  # the dimming range is 100:1; this allows for the timer's rounding
_PLL_HZ_OHMS = 125000000  # 1 / (10 * 800 pF)
_SCAN_US = 5000  # the chip looks for grounded sinks for about 4.2 ms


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
        frequency: "float | None" = None,
        dimming: str = "direct",
        rfset: "int | None" = None,
        lock_ms: int = 1000,
        **common: "Any",
    ) -> None:
        self._rfset = None if rfset is None else whole("rfset", rfset, 250000, 754000)
        self._lock_ms = whole("lock_ms", lock_ms, 1, 60000)
        self._pulsing = self._locking = False
        self._since_ms = 0
        if shdn is None:
            self._strapped = "shdn"
        super().__init__((brt, shdn, ena), **common)
        self._begin(self._mode_for(dimming), frequency)

    def _mode_for(self, dimming: str) -> "Mode":
        if either("dimming", dimming, "direct", "analog") == "direct":
            return _DIRECT
        if not self._rfset or "ena" not in self._pins:
            raise ValueError("analog dimming needs the ena pin, and rfset: FSET's resistor in ohms")
        # The PLL captures 0.6 to 1.0 times its own frequency.
        pll_hz = _PLL_HZ_OHMS // self._rfset
        lowest = max(100, -(-_PLL_HZ_OHMS * 3 // (5 * self._rfset)))
        return ("analog", "brt", lowest, pll_hz, pll_hz * 4 // 5, _WIDTH_US)

    def _rewire(self, mode: "Mode") -> None:
        self._mode = mode
        self._tune(self._hz)

    def _tune(self, hz: int) -> None:
        super()._tune(hz)
        self._lowest = max(self._lowest, _ONE_PERCENT)

    def _start(self, duty: int) -> None:
        self._out["shdn"](1)
        self._backend.sleep_us(_SCAN_US)

    def _dim(self, duty: int) -> bool:
        # A static level gives the PLL no edges: leave analog mode before it, and lock anew after.
        pulsing = 0 < duty < 65535
        if pulsing != self._pulsing:
            self._out["ena"](0)
            self._pulsing = pulsing
            self._locking = pulsing and self._mode is not _DIRECT
            self._since_ms = self._backend.ticks_ms()
        self._fast[2](duty)
        return pulsing

    def poll(self) -> "int | None":
        """Do what is due. Returns the milliseconds until more is, or None if nothing will be."""
        return _sooner(Light.poll(self), self._tick())

    def _tick(self) -> "int | None":
        if self._locking:
            elapsed_ms = self._backend.ticks_diff(self._backend.ticks_ms(), self._since_ms)
            wait_ms = self._lock_ms + 25  # the first cycle can end two periods after the write
            if 0 <= elapsed_ms < wait_ms:
                return wait_ms - elapsed_ms
            self._locking = False
            self._out["ena"](1)
        return None
