"""How a CircuitPython program sleeps, ends and starts again: `alarm`, `watchdog` and resets."""

from collections.abc import Callable, Sequence
from enum import Enum
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.circuitpython.displays import release_displays
from backlit_host._virtual.circuitpython.pins import DigitalInOut, Pin, PinOwner, Pull
from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.cpu import DEEP_SLEEP, RESET, SOFT_RESET, WATCHDOG
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host.trace import SECOND

ResetReason = Enum(
    "ResetReason",
    "POWER_ON BROWNOUT SOFTWARE DEEP_SLEEP_ALARM RESET_PIN WATCHDOG UNKNOWN RESCUE_DEBUG",
)
WatchDogMode = Enum("WatchDogMode", "RAISE RESET")
_REASONS = {
    None: "POWER_ON",
    RESET: "SOFTWARE",
    WATCHDOG: "WATCHDOG",
    DEEP_SLEEP: "DEEP_SLEEP_ALARM",
}


class _Exit(SystemExit):
    """Ends the program as an exception would. The firmware does `then` after clearing up."""

    def __init__(self, then: Callable[[], object]) -> None:
        self.then = then


def after_program(pico: Pico, ending: BaseException | None) -> None:
    """The firmware lets go of every pin but a display's. An error leaves the watchdog running."""
    pico.cpu.sync()
    if ending is None or isinstance(ending, SystemExit):
        pico.watchdog.stop()
    for number in range(GPIOS):
        owner, lit = (
            pico.gpios[number].owner,
            [c for c in pico.board.chips if c.model.state != "off"],
        )
        if not getattr(owner, "outlives_program", False):
            if owner and any(number in chip.gpios.values() for chip in lit):
                pico.surroundings.note("CircuitPython lets go of the pins when the script ends.")
            owner.deinit(0) if isinstance(owner, PinOwner) else pico.release(number, 0)
    if isinstance(ending, _Exit):
        ending.then()


def reset_reason(pico: Pico) -> ResetReason:
    return ResetReason[_REASONS[pico.reset_cause]]


def reload(pico: Pico) -> None:
    raise _Exit(lambda: pico.cpu.restart(SOFT_RESET))


class WatchDogTimer:
    def __init__(self, pico: Pico) -> None:
        self._watchdog = pico.watchdog
        self._timeout, self._mode = 0.0, None
        self.feed = pico.watchdog.feed

    def _set(self, timeout: float, mode: Any) -> None:
        if not 0 <= int(timeout) <= 8:
            raise ValueError("timeout must be <= 8")
        if mode is WatchDogMode.RAISE:
            raise NotImplementedError
        self._timeout, self._mode = float(timeout), mode
        self._watchdog.start(round(timeout * SECOND)) if mode else self._watchdog.stop()

    timeout = property(lambda self: self._timeout, lambda self, time: self._set(time, self._mode))
    mode = property(lambda self: self._mode, lambda self, mode: self._set(self._timeout, mode))

    def deinit(self) -> None:
        self.mode = None


class PinAlarm:
    def __init__(self, pin: Pin, *, value: bool, edge: bool = False, pull: bool = False) -> None:
        self.pin, self.value, self._edge, self._pull = pin, bool(value), edge, pull


def power_modules(pico: Pico) -> dict[str, Any]:
    cpu = pico.cpu

    class TimeAlarm:
        def __init__(self, *, monotonic_time: Any = None, epoch_time: Any = None) -> None:
            if (monotonic_time is None) == (epoch_time is None):
                raise ValueError("Supply one of monotonic_time or epoch_time")
            if monotonic_time is None:
                monotonic_time = epoch_time - cpu.epoch - cpu.booted / SECOND
            self.monotonic_time = monotonic_time
            self._due = cpu.booted + round(monotonic_time * SECOND)

    def sleep(alarms: Sequence[Any]) -> Any:
        rung: list[Any] = []
        inputs = [listen(each, rung) for each in alarms if isinstance(each, PinAlarm)]
        timers = sorted((each for each in alarms if hasattr(each, "_due")), key=lambda a: a._due)
        if not rung:
            pico.sleep(timers[0]._due - cpu.now if timers else FOREVER)
        for each in inputs:
            pico.watch(each._number, lambda _: None)
            each.deinit()
        alarm.wake_alarm = (rung + timers)[0]
        return alarm.wake_alarm

    def listen(alarm: PinAlarm, rung: list[Any]) -> DigitalInOut:
        def moved(level: bool) -> None:
            if level == alarm.value:
                rung.append(alarm)
                cpu.interrupt(tuple)

        pin = DigitalInOut(alarm.pin)
        pin.switch_to_input((Pull.DOWN if alarm.value else Pull.UP) if alarm._pull else None)
        pico.watch(pin._number, moved)
        if not alarm._edge:
            moved(pin.value)
        return pin

    def deep_sleep(*alarms: Any, preserve_dios: Sequence[Any] = ()) -> None:
        def then() -> None:
            release_displays(pico)
            pico.wake_alarm = sleep(alarms)
            cpu.restart(DEEP_SLEEP)

        if preserve_dios:
            raise NotImplementedError("preserve_dios")
        raise _Exit(then)

    kinds = {
        "time": SimpleNamespace(TimeAlarm=TimeAlarm),
        "pin": SimpleNamespace(PinAlarm=PinAlarm),
    }
    alarm = SimpleNamespace(
        **kinds,
        light_sleep_until_alarms=lambda *alarms: sleep(alarms) if alarms else None,
        exit_and_deep_sleep_until_alarms=deep_sleep,
        sleep_memory=pico.sleep_memory,
        wake_alarm=pico.wake_alarm if pico.reset_cause == DEEP_SLEEP else None,
    )
    if hasattr(alarm.wake_alarm, "_due"):
        alarm.wake_alarm.__class__ = TimeAlarm  # of this life, for isinstance
    return {
        "alarm": alarm,
        **{f"alarm.{name}": each for name, each in kinds.items()},
        "watchdog": SimpleNamespace(
            WatchDogMode=WatchDogMode, WatchDogTimer=WatchDogTimer, WatchDogTimeout=TimeoutError
        ),
    }
