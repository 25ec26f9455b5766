"""The two kinds of Raspberry Pi, as an overlay sees them."""

from typing import NamedTuple

from backlit import BacklitError
from backlit.backends import _sysfs

FUNCTIONS = _sysfs._OVERLAY_FUNCTIONS  # by GPIO, the `brcm,function` that connects its PWM


class Pi(NamedTuple):
    name: str
    channels: dict[int, int]  # by GPIO
    clock_hz: int  # for the PWM. A Pi 5's own device tree may ask for one that is no round figure
    shares_audio: bool


_OLDER = Pi("Pi 4 or older", _sysfs._BCM.channels, 10_000_000, shares_audio=True)
_PI_5 = Pi("Pi 5", _sysfs._RP1.channels, 50_000_000, shares_audio=False)


def pi_for(model: int | None, gpio: int) -> Pi:
    """The Pi of that number, or else the one that this runs on."""
    if model is not None:
        return _PI_5 if model >= 5 else _OLDER
    try:
        return _PI_5 if _sysfs.require_pi() is _sysfs._RP1 else _OLDER
    except BacklitError:
        if _PI_5.channels[gpio] == _OLDER.channels[gpio]:
            return _OLDER._replace(name="Pi of any model")
        raise ValueError(
            f"this machine is not a Raspberry Pi, and GPIO{gpio} has another PWM channel on a "
            "Pi 5 than on older ones: add --pi 5, or --pi 4 for any older model"
        ) from None
