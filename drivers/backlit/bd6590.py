"""ROHM BD6590MUV: a boost driver for six strings, dimmed on PWMDRV or on PWMPOW."""

from ._fault import Monitor
from ._methods import ModalLight
from ._mode import Mode
from ._util import const, one_of

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BD6590"]

# The datasheet's "Brightness control" and "Soft start".
_DRIVER = Mode("driver", "pwmdrv", slowest_hz=100, fastest_hz=25000, default_hz=1000, width_us=5)
_POWER = Mode("power", "pwmpow", slowest_hz=100, fastest_hz=1000, default_hz=200, width_us=50)
_SOFT_START_US = const(4100)  # up to 4 ms
_BLANK_MS = const(2)  # FAILFLAG is masked for 1 ms


class BD6590(ModalLight):
    """Soft start runs with the sinks off, so a dim start does not blink. A board with unused
    sinks needs `detect_strings=True`: the chip finds them only with all three inputs high.
    """

    PINS = ("pwmdrv", "pwmpow", "rstb", "failflag")
    _CONTROLS = ("pwmdrv", "pwmpow", "rstb")
    _RESET_US = 1000  # none is given
    # "Analog style optical application": ISET, and the example network on it.
    _DAC = {"iset_mv": 600, "to_dac_ohms": 22000, "to_ground_ohms": 470000}

    def __init__(
        self,
        *,
        pwmdrv: "Any" = None,
        pwmpow: "Any" = None,
        rstb: "Any" = None,
        failflag: "Any" = None,
        frequency: "float | str | None" = None,
        dimming: str = "driver",
        detect_strings: bool = False,
        **common: "Any",
    ) -> None:
        self._detect = detect_strings
        pins = (pwmdrv, pwmpow, rstb, failflag)
        if None in pins[:3]:
            self._tied = self.PINS[pins.index(None)]
        super().__init__(pins, **common)
        self._begin(self._mode_for(dimming), frequency)
        if failflag is not None:
            self._monitor = Monitor(self, self._pins["failflag"], _BLANK_MS)

    def _mode_for(self, dimming: str) -> Mode:
        return _POWER if one_of("dimming", dimming, "driver", "power") == "power" else _DRIVER

    def _power_up(self) -> None:
        out, dimmer = self._out, self._dimmer
        if self._monitor:
            self._monitor.gated = self._mode is _POWER
        out["rstb"](1)
        if self._detect:
            out["pwmdrv"](1)
        if self._mode is _POWER:
            # Short highs on PWMPOW spend the soft start, so the first one covers all of it.
            dimmer.prime(_SOFT_START_US, out["pwmdrv"])
        elif self._detect:
            dimmer.go_high()
            out["pwmpow"](1)
            self._backend.sleep_us(_SOFT_START_US)
        else:
            out["pwmpow"](1)
            dimmer.stay_low(_SOFT_START_US)
