"""A light that follows the room, dims when idle or hot, and remembers the user's choice."""

from math import log

from . import BacklitError
from ._steady import Steady
from ._util import const, within
from .curves import to_brightness
from .ticks import since, sooner

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable, Coroutine, Sequence
        from typing import Any

        from .memory import Memory

        Sensor = Callable[[], "float | None"]
        Points = Sequence[tuple[float, float]]

        __all__ = ["Automatic"]

_READ_MS = const(250)
_BRIGHTEN_READINGS = const(5)
_DIM_READINGS = const(20)
_AMBIENT_BAND = 0.2  # in the natural logarithm of lux: about a fifth
_CELSIUS_BAND = 1.0
_DIMMEST = 0.01  # the brightness below which only idling, heat and a curve's 0 may go
_USABLE_SHARE = 0.1  # of full current, with a thermometer that has failed

# How long each kind of change takes.
_ANSWER_S = 0.15
_BRIGHTEN_S = 1.0
_DIM_S = 2.0


class Automatic:
    """Sets a light's brightness. Call `poll()` when it is due, or `await run()`.

    `ambient` gives lux, and `curve` is the brightness at some of them. Without that sensor, the
    light rests at `brightness`; if it fails, at no less. `idle` is the share of the brightness
    after some seconds with no `touch()`. `temperature` gives degrees Celsius, and `derate` the
    share of full current at some of them. `remember` names a file for the user's offset.
    """

    def __init__(
        self,
        light: "Any",
        *,
        ambient: "Sensor | None" = None,
        curve: "Points" = ((0, 0.03), (100, 0.4), (10000, 1.0)),
        brightness: float = 0.5,
        idle: "Points" = (),
        temperature: "Sensor | None" = None,
        derate: "Points" = ((60, 1.0), (85, 0.3)),
        remember: "str | None" = None,
    ) -> None:
        if not hasattr(light, "_backend"):
            raise ValueError("Automatic needs a driver on this board, not %r" % light)
        for name, sensor in ("ambient", ambient), ("temperature", temperature):
            if not (sensor is None or callable(sensor)):
                raise ValueError("%s must be a function that reads it, not %r" % (name, sensor))
        self.light = light
        self._clock = light._backend
        self._read_lux, self._read_celsius = ambient, temperature
        self._curve = [(log(1 + lux), y) for lux, y in _points("curve", curve, "lux", 0, 1e6)]
        self._derate = _points("derate", derate, "degrees", -100, 300)
        stages = _points("idle", idle, "seconds", 0.1, 86400) if idle else []
        self._idle = [(int(seconds * 1000), share) for seconds, share in stages]
        self._resting = within("brightness", brightness, 0, 1)
        self._ambient = Steady(_AMBIENT_BAND, _BRIGHTEN_READINGS, _DIM_READINGS)
        self._heat = Steady(_CELSIUS_BAND, _BRIGHTEN_READINGS, _DIM_READINGS)
        self._base = self._resting  # what the room asks for
        self._is_blind = False  # the ambient sensor is out of order
        self._allowed = 1.0  # the share of full current that the heat allows
        self._stage = 0  # how many of the idle times have passed
        self._touched = True  # since the last poll
        self._touched_ms = self._read_ms = self._clock.ticks_ms()
        self._offset = 0.0
        self._memory: Memory | None = None
        if remember is not None:
            from . import memory

            self._memory = memory.Memory(str(remember), "offset", -1, self._clock, self._report)
            self._offset = self._memory.value or 0.0
        self._read_sensors()
        self.poll()

    @property
    def offset(self) -> float:
        """What the user has added to the brightness, from -1 to 1."""
        return self._offset

    @offset.setter
    def offset(self, offset: float) -> None:
        self._offset = within("offset", offset, -1, 1)
        if self._memory:
            self._memory.note(offset)
        self.touch()

    @property
    def is_idle(self) -> bool:
        """Whether the first of the idle times has passed."""
        return self._stage > 0 and not self._touched

    def touch(self) -> None:
        """Someone is there. The next poll brings the light back; an interrupt may call this."""
        self._touched = True
        self.light._wake()

    def adjust(self, step: float) -> None:
        """Change the brightness that the user sees. At either end, more steps are not saved up."""
        chosen = self._chosen(self._offset)
        wanted = self._chosen(chosen + within("step", step, -1, 1) - self._base)
        is_at_an_end = abs(wanted - chosen) < 1e-4
        self.offset = self._offset if is_at_an_end else max(-1, round(wanted - self._base, 4))

    def save(self) -> None:
        """Write the offset now, if it has changed: before a deep sleep, say."""
        if self._memory:
            self._memory.save()

    def poll(self) -> int:
        """Do what is due, for the light as well. Returns the milliseconds until more is."""
        clock = self._clock
        answering = self._touched
        changed = self._follow_idleness()
        if since(clock, self._read_ms) >= _READ_MS:
            changed |= self._read_sensors()
        if changed:
            self._move(answering)
        due = sooner(self.light.poll(), self._memory.poll() if self._memory else None)
        next_reading = max(0, _READ_MS - since(clock, self._read_ms))
        return next_reading if due is None else min(due, next_reading)

    def run(self) -> "Coroutine[Any, Any, None]":
        """A coroutine that polls until the light's `deinit()`."""
        from ._tasks import poll_while

        return poll_while(self.light, lambda: True, self.poll)

    def _follow_idleness(self) -> bool:
        """True if the light may have to change."""
        if self._touched:
            self._touched = False
            self._touched_ms, self._stage = self._clock.ticks_ms(), 0
            return True
        stage, quiet_ms = self._stage, since(self._clock, self._touched_ms)
        while self._stage < len(self._idle) and quiet_ms >= self._idle[self._stage][0]:
            self._stage += 1
        return self._stage != stage

    def _read_sensors(self) -> bool:
        """True if the light may have to change."""
        self._read_ms = self._clock.ticks_ms()
        base, allowed = self._base, self._allowed
        if self._read_lux:
            lux = self._reading("ambient", self._read_lux, self._ambient, -10, 1e7)
            if lux is not None:
                self._ambient.feed(log(1 + max(0, lux)))
            steady = self._ambient.value
            if steady is not None:
                self._base = _on(self._curve, steady)
            elif not self._is_blind:  # once, so that the user can still dim it
                self._base = max(base, self._resting - self._offset)
            self._is_blind = steady is None
        if self._read_celsius:
            celsius = self._reading("temperature", self._read_celsius, self._heat, -100, 300)
            if celsius is not None:
                self._heat.feed(celsius)
            steady, if_hottest = self._heat.value, max(self._derate[-1][1], _USABLE_SHARE)
            self._allowed = if_hottest if steady is None else _on(self._derate, steady)
        return base != self._base or allowed != self._allowed

    def _reading(
        self, name: str, read: "Sensor", steady: Steady, low: float, high: float
    ) -> "float | None":
        try:
            return within("its reading", read(), low, high)
        except Exception as error:
            if steady.miss():
                self._report(BacklitError("the %s sensor has failed: %r" % (name, error)))
            return None

    def _chosen(self, offset: float) -> float:
        """The room's brightness with that offset, within the light's limits."""
        light = self.light
        if not self._base and offset <= 0:  # the curve says off, as a keypad's does by day
            return 0
        dimmest = max(_DIMMEST, to_brightness(light.min_level, light.curve))
        return min(max(self._base + offset, dimmest), to_brightness(light.max_level, light.curve))

    def _move(self, answering: bool) -> None:
        light = self.light
        share = self._idle[self._stage - 1][1] if self._stage else 1
        allowed = to_brightness(int(light.max_level * self._allowed), light.curve)
        wanted = min(self._chosen(self._offset), allowed) * share
        if abs(wanted - light.target) > 1e-4:
            seconds = _BRIGHTEN_S if wanted > light.brightness else _DIM_S
            light.fade(wanted, _ANSWER_S if answering else seconds)

    def _report(self, error: Exception) -> None:
        self.light.on_error(error)


def _points(name: str, points: "Points", unit: str, low: float, high: float) -> "Points":
    """Checked pairs: something that rises, and a share from 0 to 1."""
    try:
        pairs = [(within(unit, x, low, high), within("a share", y, 0, 1)) for x, y in points]
    except (TypeError, ValueError) as error:
        raise ValueError("%s must be a list of (%s, share) pairs: %s" % (name, unit, error))
    if not pairs or any(pairs[n][0] >= pairs[n + 1][0] for n in range(len(pairs) - 1)):
        raise ValueError("%s needs at least one pair, with %s that rise" % (name, unit))
    return pairs


def _on(points: "Points", x: float) -> float:
    """On straight lines between the points, and level beyond their ends."""
    x0, y0 = points[0]
    for x1, y1 in points:
        if x <= x1:
            return y1 if x1 == x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        x0, y0 = x1, y1
    return y0
