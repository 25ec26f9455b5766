"""The backend for a Raspberry Pi: the kernel's hardware PWM, and Blinka for the other pins."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from backlit import BacklitError
from backlit._types import Player, Pwm, Write
from backlit.backends import _blinka, _sysfs
from backlit.backends._bitbang import BitBang
from backlit.backends._replay import Replay

__all__ = ["Backend"]

_HIGHEST_GPIO = 27
_lights: dict[frozenset[Any], Any] = {}  # the newest driver on each set of pins, even if dropped


class Backend:
    """For a driver's `backend=` keyword, where the defaults do not serve.

    `pwmchip` is the N of /sys/class/pwm/pwmchipN, which is otherwise found from the device tree.
    `software_pwm` dims any pin through Blinka's `pwmio`, which does not keep the datasheet.
    """

    def __init__(self, *, pwmchip: int | None = None, software_pwm: bool = False) -> None:
        if pwmchip is not None and software_pwm:
            raise ValueError("pwmchip and software_pwm exclude each other: keep one")
        self._pwmchip = pwmchip
        self._software_pwm = software_pwm
        self._undo: dict[Any, Callable[[], object]] = {}
        self._building: list[Any] = []  # the pins of a driver that has yet to claim them all

    def bind(self, light: Any, pins: dict[str, Any]) -> dict[str, Any]:
        bound = {name: _checked(name, pin) for name, pin in pins.items()}
        _sysfs.require_pi()
        for pin in bound.values():
            if pin in self._undo:
                raise ValueError(f"GPIO{pin} is in use: call deinit() on the driver that has it")
        self._building = list(bound.values())
        if hasattr(light, "deinit"):
            _lights[frozenset(self._building)] = light
            _turn_off_at_sigterm()
        return bound

    def output(self, pin: Any, inverted: bool = False) -> Write:
        return self._claim(pin, self._output, inverted)

    def input(self, pin: Any) -> Callable[[], int]:
        return self._claim(pin, self._input)

    def watch(self, pin: Any, handler: Callable[[Any], None] | None) -> bool:
        return False

    def pwm(self, pin: Any, inverted: bool = False) -> Pwm:
        return self._claim(pin, self._pwm, inverted)

    def can_play(self) -> bool:
        return not self._software_pwm

    def player(self, pin: Any, tick_ns: int, inverted: bool = False) -> Player:
        replay = Replay(self._claim(pin, self._pwm, inverted), tick_ns)
        self._undo[pin] = replay.close
        return replay

    def pulser(self, pin: Any, inverted: bool = False) -> Any:
        return BitBang(self._claim(pin, self._gpio_output, inverted), self)

    def release(self, pin: Any) -> None:
        if pin in self._undo:
            self._undo.pop(pin)()

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def ticks_us(self) -> int:
        return time.monotonic_ns() // 1000

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier

    def sleep_us(self, us: int) -> None:
        time.sleep(us / 1e6)

    def clock_hz(self) -> int:
        return 1  # PWM has a clock of its own

    def _claim(self, pin: Any, claim: Callable[..., Any], *arguments: Any) -> Any:
        """A constructor that fails leaves no driver to call deinit() on, so its pins go back."""
        try:
            result = claim(pin, *arguments)
        except BaseException:
            for other in self._building if pin in self._building else ():
                self.release(other)
            raise
        if all(other in self._undo for other in self._building):
            self._building = []
        return result

    def _pwm(self, pin: Any, inverted: bool) -> Pwm:
        if not isinstance(pin, int):
            raise ValueError(f"{pin!r} cannot do PWM: give the pin itself, such as board.D18")
        if inverted and self._software_pwm:
            raise ValueError(f"software PWM cannot invert GPIO{pin}: use the hardware PWM")
        channel = (
            _blinka.SoftwarePwm(pin)
            if self._software_pwm
            else _sysfs.Channel(_sysfs.find_chip(pin, self._pwmchip), pin, inverted)
        )
        self._undo[pin] = channel.close
        return channel

    def _output(self, pin: Any, inverted: bool) -> Write:
        # Claiming a pin as a GPIO would disconnect it from its PWM channel until the next boot.
        chip = isinstance(pin, int) and not self._software_pwm and _sysfs.routed_chip(pin)
        if not chip:
            return self._gpio_output(pin, inverted)
        channel = _sysfs.Channel(chip, pin, inverted)
        self._undo[pin] = channel.close
        return channel.as_output().set

    def _gpio_output(self, pin: Any, inverted: bool) -> Write:
        line = self._line(pin)
        line.switch_to_output(inverted)  # once only: it passes through low on its way to any value

        def write(level: int) -> None:
            try:
                line.value = bool(level) != inverted
            except OSError as error:
                raise BacklitError(f"cannot drive GPIO{pin}: {error}") from error

        return write

    def _input(self, pin: Any) -> Callable[[], int]:
        line = self._line(pin)
        line.switch_to_input(_blinka.load("digitalio").Pull.UP)
        return lambda: line.value

    def _line(self, pin: Any) -> Any:
        line = _blinka.digital(pin) if isinstance(pin, int) else pin
        self._undo[pin] = (lambda: None) if line is pin else line.deinit
        return line


def _checked(name: str, pin: Any) -> Any:
    """The GPIO number, or a ready-made `DigitalInOut` as it is."""
    if hasattr(pin, "switch_to_output"):
        return pin
    gpio = getattr(pin, "id", pin)
    if type(gpio) is not int or not 0 <= gpio <= _HIGHEST_GPIO:
        raise ValueError(
            f"{name} must be a pin such as board.D18, or a GPIO number from 0 to {_HIGHEST_GPIO}, "
            f"not {pin!r}"
        )
    return gpio


def _turn_off_at_sigterm() -> None:
    """Pins and PWM outlive a process, and by default SIGTERM ends one with no clean-up."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _terminate)


def _terminate(number: int, _: object) -> None:
    try:
        with ExitStack() as stack:
            for light in _lights.values():
                stack.callback(light.deinit)
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


# As on the other platforms, the module itself is the default backend.
_default = Backend()
bind, output, input, watch = _default.bind, _default.output, _default.input, _default.watch
pwm, pulser, release, sleep_us = _default.pwm, _default.pulser, _default.release, _default.sleep_us
ticks_ms, ticks_us, ticks_diff = _default.ticks_ms, _default.ticks_us, _default.ticks_diff
can_play, player, clock_hz = _default.can_play, _default.player, _default.clock_hz
