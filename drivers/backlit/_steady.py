"""A sensor's value, held steady against noise and against changes that pass."""

from ._util import const

_FIRST_NOISE = 0.5  # of the band: what is assumed until the sensor has shown its own
_NOISE_READINGS = const(32)  # over which the noise is averaged
_OUTAGE_READINGS = const(12)
_MENDED_READINGS = const(240)  # after which a failure is news again


class Steady:
    """`value` moves only once `rising` readings in a row lie above it, or `falling` below it, by
    more than `band` and the sensor's own noise. It is None while the sensor is out of order.
    """

    def __init__(self, band: float, rising: int, falling: int) -> None:
        self.value: float | None = None
        self._band, self._rising, self._falling = band, rising, falling
        self._noise = band * _FIRST_NOISE  # the mean step from one reading to the next
        self._last = 0.0
        self._streak = 0  # readings in a row beyond the band; negative for those below it
        self._sum = 0.0  # of those readings
        self._misses = 0  # in a row
        self._mending = 0  # good readings that are still needed since the last miss

    def miss(self) -> bool:
        """The sensor gave nothing. True if that is news. A streak goes on past it."""
        is_news, self._mending = not self._mending, _MENDED_READINGS
        self._misses += 1
        if self._misses >= _OUTAGE_READINGS:
            self.value, self._streak = None, 0
        return is_news

    def feed(self, reading: float) -> None:
        self._misses, self._mending = 0, max(0, self._mending - 1)
        if self.value is None:
            self.value = self._last = reading
            return
        margin = self._band + 2 * self._noise
        step = min(abs(reading - self._last), 2 * margin)  # so that a real change is not noise
        self._noise += (step - self._noise) / _NOISE_READINGS
        self._last = reading
        side = (reading > self.value + margin) - (reading < self.value - margin)
        if side * self._streak <= 0:
            self._streak, self._sum = 0, 0.0
        self._streak += side
        self._sum += reading
        if self._streak >= self._rising or -self._streak >= self._falling:
            self.value = self._sum / abs(self._streak)
            self._streak = 0
