"""ROHM BD6590MUV: a boost driver for six strings, dimmed on PWMDRV or on PWMPOW."""

from ._fault import Monitor
from ._light import either
from ._modes import ModalLight

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._types import Mode

        __all__ = ["BD6590"]

# The datasheet's "Brightness control" and "Soft start".
_DRIVER = ("driver", "pwmdrv", 100, 25000, 1000, 5)
_POWER = ("power", "pwmpow", 100, 1000, 200, 50)
_SOFT_START_US = 4100  # up to 4 ms


class BD6590(ModalLight):
    """Soft start runs with the sinks off, so a dim start does not blink. A board with unused
    sinks needs `detect_strings=True`: the chip finds them only with all three inputs high.
    """

    PINS = ("pwmdrv", "pwmpow", "rstb", "failflag")
    _CONTROLS = ("pwmdrv", "pwmpow", "rstb")
    _RESET_US = 1000  # none is given
    _DAC = (0, 600, 22000, 470000)  # "Analog style optical application"; see backlit.analog

    def __init__(
        self,
        *,
        pwmdrv: "Any" = None,
        pwmpow: "Any" = None,
        rstb: "Any" = None,
        failflag: "Any" = None,
        frequency: "float | None" = None,
        dimming: str = "driver",
        detect_strings: bool = False,
        **common: "Any",
    ) -> None:
        self._detect = detect_strings
        pins = (pwmdrv, pwmpow, rstb, failflag)
        if None in pins[:3]:
            self._strapped = self.PINS[pins.index(None)]
        super().__init__(pins, **common)
        self._begin(self._mode_for(dimming), frequency)
        if failflag is not None:
            self._monitor = Monitor(self, self._pins["failflag"], 2)

    def _mode_for(self, dimming: str) -> "Mode":
        return _POWER if either("dimming", dimming, "driver", "power") == "power" else _DRIVER

    def _start(self, duty: int) -> None:
        out = self._out
        out["rstb"](1)
        if self._detect:
            out["pwmdrv"](1)
        if self._mode is _POWER:
            # Short highs on PWMPOW spend the soft start, so the first one covers all of it.
            self._hold(_SOFT_START_US, duty, out["pwmdrv"])
            return
        if self._detect:
            self._dim(65535)
            self._wait(1)
        out["pwmpow"](1)
        self._backend.sleep_us(_SOFT_START_US)
