"""Amounts of light as the command line takes them: 40%, +10%, 10%-, 12mA."""

import re
from typing import NamedTuple

from backlit import BacklitError
from backlit.curves import to_brightness
from backlit_host._base.units import parse
from backlit_host._link.client import RemoteLight
from backlit_host._link.errors import LinkError

_FORM = re.compile(r"([+-]?)\s*([\d.,].*?)\s*([+-]?)")
_HINT = "give a percentage such as 40%, +10% or 10%-, or a current such as 12mA"


class Amount(NamedTuple):
    value: float  # a brightness of 0 to 1, or amps
    is_current: bool
    sign: int  # 0, unless it is a step from the present light

    def level(self, light: RemoteLight) -> int:
        """For a current."""
        full = light.led_current
        if full is None:
            raise ValueError(
                "a current needs the current-set resistor: add riset to [parts] in the board file"
            )
        level = round(self.value / full * 65535) or int(self.value > 0)
        if self.sign:
            return min(max(light.level + self.sign * level, _lowest(light)), 65535)
        # Let the figure that `status` prints for full scale be typed back.
        if self.value > full * 1.005:
            raise ValueError(f"{self.value * 1000:g} mA is above this board's {full * 1000:.3g} mA")
        return min(level, 65535)

    def brightness(self, light: RemoteLight) -> float:
        if self.is_current:
            return to_brightness(self.level(light), light.curve)
        if self.sign:
            lowest = to_brightness(_lowest(light), light.curve)
            return min(max(round(light.brightness + self.sign * self.value, 6), lowest), 1)
        return self.value


def _lowest(light: RemoteLight) -> int:
    """A step down stops at `min_level`, so that a key never turns a screen black."""
    try:
        return light.min_level if light.level else 0
    except LinkError:
        raise
    except BacklitError:  # an agent from before that setting
        return 0


def parse_amount(text: str) -> Amount:
    match = _FORM.fullmatch(text.strip())
    if not match or (match[1] and match[3]):
        raise ValueError(f"cannot read {text!r}: {_HINT}")
    sign = {"+": 1, "-": -1, "": 0}[match[1] or match[3]]
    quantity = match[2]
    if quantity[-1] == "%":
        value = parse(quantity.replace(",", "."), "%")
        if value > 1:
            raise ValueError(f"brightness must be 0% to 100%, not {quantity}")
        return Amount(round(value, 9), False, sign)
    if quantity[-1] in "aA":
        return Amount(parse(quantity, "A"), True, sign)
    if quantity == "0":
        return Amount(0, False, sign)
    raise ValueError(f"cannot read {text!r}: {_HINT}")
