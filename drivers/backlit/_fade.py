"""Fades. The module loads on first use; a step uses small integers only."""

from ._light import to_brightness, to_level

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._light import Light

_STEP_MS = 10
_LONGEST_S = 86400  # well inside the half-range of every platform's millisecond ticks
_FULL = 16383  # full brightness; times a 16-bit time, it is still a small int on a board


def start(light: "Light", brightness: float, seconds: float) -> None:
    light._check()
    target = to_level(brightness, light.curve)
    try:
        valid = 0 <= seconds <= _LONGEST_S
    except TypeError:
        valid = False
    if not valid:
        raise ValueError("seconds must be 0 to %d, not %r" % (_LONGEST_S, seconds))
    duration_ms = int(seconds * 1000 + 0.5)
    if not duration_ms:
        light.level = target
        return
    # After a fade to black, on() should return to where it began, not to its last dim step.
    if not light._fade or light._fade.target:
        light._last = light.level or light._last
    light._fast[1] = 0
    light._fade = Fade(light, target, duration_ms)


def _cie_level(lightness: int) -> int:
    """The level for a lightness of 0 to _FULL: `to_level` without floats."""
    if lightness <= 1310:
        return (lightness * 4428 + 5000) // 10000
    root = (lightness * 25 + 4 * _FULL) * 2 // 29  # the level's cube root, 0 to 32766
    return ((root * root >> 15) * root + 8192) >> 14


class Fade:
    def __init__(self, light: "Light", target: int, duration_ms: int) -> None:
        self.target = target
        self._light = light
        self._cie = light.curve == "cie"
        self._lowest = max(1, min(light.level, target))
        self._highest = max(light.level, target)
        self._from = int(light.brightness * _FULL)
        self._span = int(to_brightness(target, light.curve) * _FULL) - self._from
        self._duration_ms = duration_ms
        self._shift = 0
        while duration_ms >> self._shift > 65535:
            self._shift += 1
        self._began_ms = light._backend.ticks_ms()

    def step(self) -> "int | None":
        """Give the level for the present time. Returns the milliseconds until the next step."""
        light = self._light
        elapsed = light._backend.ticks_diff(light._backend.ticks_ms(), self._began_ms)
        left = self._duration_ms - elapsed
        if left <= 0 or elapsed < 0:  # negative: the ticks wrapped while nobody polled
            light._fade = None
            light._set(self.target)
            return None
        shift = self._shift
        now = self._from + self._span * (elapsed >> shift) // (self._duration_ms >> shift)
        level = min(max(_cie_level(now) if self._cie else now * 4, self._lowest), self._highest)
        if level != light.level:
            light._set(level)
        return min(left, _STEP_MS)
