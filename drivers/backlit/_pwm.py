"""What the four PWM chips share: legal widths, and transitions with no runt pulse.

The timer takes a new duty only at the start of a period, and we never know when that is. So a
sequence writes a duty and then waits a whole period, in which it is sure to have been taken once.
"""

from ._light import Light, whole

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable

        from ._types import Mode, Pwm, Write

_SLOW_HZ = 350  # a gap spans up to 3.1 periods, which below this is near 10 ms
_APART_MS = 130  # gaps this far apart are blinks, not dimming


def _nothing(_: int) -> None:
    """Stands for a pin that the board ties to a rail."""


class PwmLight(Light):
    SETTINGS = dict(Light.SETTINGS, frequency=float)
    _SAGS = False  # whether the chip needs a restart after 10 ms without a pulse
    _gap_ms = 0
    _pwm: "Pwm | None"

    @property
    def actual_level(self) -> int:
        """What the pins deliver after the chip's limits and the timer's rounding."""
        counts = self._counts
        high = (self._legal(self.level) * counts + 32767) // 65535
        return (high * 65535 + counts // 2) // counts

    @property
    def frequency(self) -> float:
        """Hertz, as the timer really runs."""
        return round(1e9 / self._period_ns, 2)

    @frequency.setter
    def frequency(self, hz: float) -> None:
        self._check()
        hz = self._valid(hz, self._mode)
        if hz != self._hz:
            self._while_dark(self._tune, hz, hz)

    def _begin(self, mode: "Mode", hz: "float | None") -> None:
        """The end of a constructor: the last checks, then the first touch of a pin."""
        pins = list(self._pins.values())
        for pin in pins:
            if pins.count(pin) > 1:
                raise ValueError("%r is used twice" % pin)
        if not pins:
            raise ValueError("no pins given")
        self._mode = mode
        self._hz = self._valid(mode[4] if hz is None else hz, mode)
        self._claim()
        self._stop()

    def _valid(self, hz: float, mode: "Mode") -> int:
        if isinstance(hz, float) and mode[2] <= hz <= mode[3]:
            hz = round(hz)
        return whole("frequency", hz, mode[2], mode[3])

    def _claim(self) -> None:
        backend = self._backend
        pins = self._pins
        dimmed = self._mode[1]
        self._pwm = backend.pwm(pins[dimmed]) if dimmed in pins else None
        self._out: dict[str, Write] = {}
        for name in self._CONTROLS:
            self._out[name] = (
                backend.output(pins[name]) if name in pins and name != dimmed else _nothing
            )
        self._tune(self._hz)

    def _tune(self, hz: int) -> None:
        """Set the timer, nudged inside the chip's range if its rounding falls outside."""
        self._hz = hz
        _, _, slowest, fastest, _, width_us = self._mode
        pwm = self._pwm
        self._period_ns = 1000000000 // hz
        self._counts = 1
        self._fast[2] = pwm.duty if pwm else _nothing
        self._lowest = 0  # while this lasts, the timer and the limits may not agree
        self._highest = lowest = 65535
        if pwm:
            pwm.tune(hz)
            while pwm.period_ns * slowest > 1000000000:
                hz += 1
                pwm.tune(hz)
            while pwm.period_ns * fastest < 1000000000:
                hz -= 1
                pwm.tune(hz)
            self._period_ns = pwm.period_ns
            self._counts = pwm.counts
            lowest = self._duty_for(width_us * 1000)
            self._highest -= lowest
        self._lowest = lowest

    def _duty_for(self, ns: int) -> int:
        """The least duty whose high lasts `ns`, however the timer rounds."""
        return -(-ns * self._counts // (self._period_ns - 1) * 65535 // self._counts)

    def _legal(self, level: int) -> int:
        if level > self._highest:
            return 65535 if level * 2 > self._highest + 65535 else self._highest
        return level and max(level, self._lowest)

    def _apply(self, level: int, lit: int) -> int:
        if not self._lowest:  # Ctrl-C cut a change of frequency short
            self._tune(self._hz)
        duty = self._legal(level)
        if not lit:
            self._start(duty)
        if self._dim(duty) and not self._fade:
            self._fast[0] = self._lowest
            self._fast[1] = self._highest
        return level

    def _dim(self, duty: int) -> bool:
        """Write a legal duty. Returns whether the next one may skip this method."""
        self._fast[2](duty)
        return True

    def _wait(self, periods: int) -> None:
        self._backend.sleep_us(periods * self._period_ns // 1000 + 1)

    def _dark(self) -> None:
        """Let the last pulse finish. The dimming pin is low on return."""
        self._dim(0)
        self._wait(1)

    def _hold(self, us: int, duty: int, gate: "Write" = _nothing) -> None:
        """Make one high of at least `us` on the dimming pin, of whole periods and a last part.

        `gate` goes high at the last moment at which that high is sure not to have ended.
        """
        periods = us * 1000 // self._period_ns
        rest = us * 1000 % self._period_ns
        if periods:
            self._fast[2](65535)
            self._wait(periods)
        gate(1)
        duty = max(duty, self._duty_for(rest))
        self._fast[2](65535 if duty > self._highest else duty)
        self._wait(1)

    def _while_dark(self, change: "Callable[[int], object]", value: int, hz: int) -> None:
        """Make a change with the dimming pin low, after which it pulses at `hz`.

        The chip keeps running unless the gap would be too long for it, or would join the last one
        in what amounts to dimming below its lowest frequency.
        """
        level = self.level
        now = self._backend.ticks_ms()
        again = 0 <= self._backend.ticks_diff(now, self._gap_ms) < _APART_MS
        self._gap_ms = now
        self._fast[1] = 0
        try:
            slow = min(hz, self._hz) < _SLOW_HZ
            if (slow and self._SAGS) or (again and (slow or level > self._highest)):
                self._down()
            else:
                self._dark()
            change(value)
        finally:
            self._set(level)

    def _stop(self) -> None:
        try:
            self._dark()
        finally:
            for name in self._CONTROLS:
                self._out[name](0)
            self._backend.sleep_us(self._RESET_US)

    if __debug__ and TYPE_CHECKING:
        _CONTROLS: tuple[str, ...]  # the output pins, in the order in which they go low
        _RESET_US: int  # how long they then stay low

        def _start(self, duty: int) -> None:
            """Power up from all pins low. `_dim(duty)` comes next."""
