"""Between brightness, which is 0.0 to 1.0, and level, which is 0 to 65535 and linear in current.

The "cie" curve is CIE 1931 lightness: brightness as the eye sees it. The other is "linear".
"""

from ._util import FULL, within

if __debug__:  # so that mpy-cross -O leaves it out
    __all__ = ["to_brightness", "to_level"]


def to_level(brightness: float, curve: str) -> int:
    """Any brightness above 0 gives a level above 0."""
    share = within("brightness", brightness, 0, 1)
    if curve == "cie":
        share = ((share + 0.16) / 1.16) ** 3 if share > 0.08 else share / 9.033
    return int(share * FULL + 0.5) or int(brightness > 0)


def exact_brightness(level: int, curve: str) -> float:
    share = level / FULL
    if curve == "cie":
        return 1.16 * share ** (1 / 3) - 0.16 if level > 580 else share * 9.033
    return share


def to_brightness(level: int, curve: str) -> float:
    """The shortest decimal that gives `level`, so that 0.4 reads back as 0.4."""
    exact = exact_brightness(level, curve)
    for digits in 2, 3, 4, 5:
        brightness = round(exact, digits)
        if to_level(brightness, curve) == level:
            break
    return brightness
