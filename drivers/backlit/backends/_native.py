"""A shortcut for setting `level` on an RP2040 or RP2350, as machine code.

While a light is steady, its dimmer may open the shortcut for a range of levels. Setting one of
those then writes the hardware's registers, and does nothing else. The light closes the shortcut
before it does anything more. Tests on real firmware hold the pulses to those of the long way.
"""

import micropython

from .._light import Light
from .._util import FULL, const
from ._rp2 import IS_RP2350

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from array import array
        from typing import Any

        ptr32: Any
        uint: Any

# The words of a light's dial. The first two are as in _light.py.
_LEVEL = const(0)
_HIGHEST = const(1)  # 0 closes the shortcut
_LOWEST = const(2)
_CLOCK = const(3)  # the sum of the system PLL's dividers, which is quicker to read than freq()
_REGISTER = const(4)  # a slice's CC, or the DMA channel's AL3_READ_ADDR_TRIG
_PERIOD = const(5)  # a slice's counts, or the usual period in ticks
_SHIFT = const(6)  # of the channel in CC
_SCORE = const(7)  # its address, or 0 for a slice
_NARROWEST_HIGH = const(8)
_NARROWEST_LOW = const(9)
_PLL = const(10)  # the address of those dividers

_PLL_SYS_FBDIV = 0x40050008 if IS_RP2350 else 0x40028008  # PRIM is the next word


@micropython.viper  # which takes no annotations but its own
def _set_level(light, level):  # type: ignore[no-untyped-def]
    dial = ptr32(light._dial)  # noqa: F821
    try:
        value = int(level) if level & FULL is level else -1
    except TypeError:
        value = -1
    if value < dial[_LOWEST] or value > dial[_HIGHEST] or not value:
        light._set(level)
        return
    pll = ptr32(dial[_PLL])  # noqa: F821
    if pll[0] + pll[1] != dial[_CLOCK]:
        light._set(level)
        return
    dial[_LEVEL] = value
    register, period = ptr32(dial[_REGISTER]), dial[_PERIOD]  # noqa: F821
    if not dial[_SCORE]:
        scaled = uint(value * period + 32767)  # noqa: F821
        high = int(scaled + (scaled >> 16) + 1 >> 16)  # divided by 65535
        register[0] = register[0] & 0xFFFF << 16 - dial[_SHIFT] | high << dial[_SHIFT]
        return
    high = (value >> 1) * period + 16384 >> 15  # from here on, as `Law`
    if high < dial[_NARROWEST_HIGH]:
        high = dial[_NARROWEST_HIGH]
        period = (high << 16) // value
    elif high > period - dial[_NARROWEST_LOW]:
        period = (dial[_NARROWEST_LOW] << 16) // (65536 - value)
        high = period - dial[_NARROWEST_LOW]
    # A steady score is five words. Wherever DMA stands in it, the last that it sends is new.
    score = ptr32(dial[_SCORE])  # noqa: F821
    word = 1 | high - 4 << 1 | period - high - 14 >> 2 << 16
    score[0] = score[1] = score[2] = score[3] = score[4] = word
    register[0] = dial[_SCORE]


@micropython.viper
def _note_clock(words):  # type: ignore[no-untyped-def]
    dial = ptr32(words)  # noqa: F821
    pll = ptr32(dial[_PLL])  # noqa: F821
    dial[_CLOCK] = pll[0] + pll[1]


def speed_up(driver: "Any") -> None:
    """On the driver's own class, the property is also found with no search through its bases."""
    if hasattr(driver, "_CONTROLS") and driver.level is Light.level:
        driver.level = driver.level.setter(_set_level)  # type: ignore[attr-defined]


def open_on_slice(pwm: "Any", dial: "array[int]", lowest: int, highest: int) -> None:
    dial[_SCORE] = 0
    dial[_PERIOD] = pwm.counts
    dial[_SHIFT] = pwm.compare_shift
    _open(dial, pwm.compare_register, lowest, highest)


def open_on_player(
    player: "Any", dial: "array[int]", lowest: int, highest: int, law: "Any"
) -> None:
    dial[_SCORE] = player.address
    dial[_PERIOD] = law.usual
    dial[_NARROWEST_HIGH] = law.narrowest_high
    dial[_NARROWEST_LOW] = law.narrowest_low
    _open(dial, player.trigger_register, lowest, highest)


def _open(dial: "array[int]", register: int, lowest: int, highest: int) -> None:
    dial[_REGISTER] = register
    dial[_PLL] = _PLL_SYS_FBDIV
    _note_clock(dial)
    dial[_LOWEST] = lowest
    dial[_HIGHEST] = highest
