"""Several lights on one processor: while one of them waits, the fades of the others go on."""

from ._util import const

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._types import Backend

        __all__: list[str] = []

_STEP_US = const(2500)  # the room that a step is given, so that it does not lengthen a wait
_BETWEEN_US = const(5000)
_COARSE_US = const(64)  # CircuitPython's clock has steps of 31 us


class Neighbours:
    """Give each driver `backend(its own)`, and then `join` it with what was built on that."""

    def __init__(self) -> None:
        self._lights: list[tuple[_Backend, Any]] = []
        self._stepping = False

    def backend(self, backend: "Backend") -> "Any":
        return _Backend(backend, self)

    def join(self, light: "Any") -> None:
        # A SensedLight has no fade of its own, and an AnalogLight's is not its driver's.
        while not hasattr(type(light), "_show"):
            light = light._light
        backend = light._backend
        while not isinstance(backend, _Backend):  # one that inverts pins stands before it
            backend = backend._backend
        self._lights.append((backend, light))

    def wait(self, waiter: "_Backend", us: int) -> None:
        clock = waiter.own
        if self._stepping or us < _STEP_US or not self._fading(waiter):
            clock.sleep_us(us)
            return
        began_us = clock.ticks_us()

        def left_us() -> int:
            return us + _COARSE_US - clock.ticks_diff(clock.ticks_us(), began_us)

        while left_us() > 0:
            for light in self._fading(waiter):
                if left_us() > _STEP_US:
                    self._step(light)
            clock.sleep_us(max(0, min(left_us(), _BETWEEN_US)))

    def _fading(self, waiter: "_Backend") -> "list[Any]":
        """The others whose fades need a poll. Their starts and ends can wait for it."""
        return [
            light
            for backend, light in self._lights
            if backend is not waiter
            and light._lit
            and light._fade
            and not light._fade.played
            and light._fade.left_ms()
        ]

    def _step(self, light: "Any") -> None:
        self._stepping = True
        try:
            light._show(light._fade.level() or light._fade.lowest, True)
        except BaseException as error:
            light._abort()
            if not isinstance(error, Exception):
                raise
            light.on_error(error)
        finally:
            self._stepping = False


class _Backend:
    def __init__(self, own: "Backend", neighbours: Neighbours) -> None:
        self.own, self._neighbours = own, neighbours
        self.ticks_ms, self.ticks_diff, self.clock_hz = own.ticks_ms, own.ticks_diff, own.clock_hz

    def sleep_us(self, us: int) -> None:
        self._neighbours.wait(self, us)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self.own, name)
