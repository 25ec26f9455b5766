"""CircuitPython's displays. They show nothing, but take their pins and drive `backlight_pin`.

A display's pins outlive the program, until `release_displays()`.
"""

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.buses import as_bytes
from backlit_host._virtual.circuitpython.graphics import Group, displayio_classes, graphics_modules
from backlit_host._virtual.circuitpython.pins import DigitalInOut, Pin, PinOwner, PWMOut
from backlit_host._virtual.pico import Pico
from backlit_host.trace import MS, SECOND

_HAS_DELAY = 0x80  # in the count of a command's bytes


def _keep(*owners: PinOwner) -> None:
    for owner in owners:
        owner.outlives_program = True


class _DisplayBus:
    def __init__(self, pico: Pico, hz: int, *pins: Pin | None) -> None:
        self._pico, self._hz = pico, hz
        _keep(*(PinOwner(pin) for pin in pins if pin is not None))

    def reset(self) -> None:
        self._pico.cpu.wait(2 * MS)

    def send(self, command: int, data: Any, *, toggle_every_byte: bool = False) -> None:
        self._clock_out(8 + 8 * len(as_bytes(data)))

    def _clock_out(self, bits: int) -> None:
        self._pico.cpu.wait(bits * SECOND // self._hz)


class FourWire(_DisplayBus):
    def __init__(
        self,
        spi_bus: Any,
        *,
        command: Pin | None = None,
        chip_select: Pin | None = None,
        reset: Pin | None = None,
        baudrate: int = 24_000_000,
        polarity: int = 0,
        phase: int = 0,
    ) -> None:
        super().__init__(spi_bus._pico, baudrate, command, chip_select, reset)
        _keep(*spi_bus.owners)
        spi_bus._bus.clock_out(0)
        if reset is not None:
            self.reset()


class I2CDisplayBus(_DisplayBus):
    def __init__(self, i2c_bus: Any, *, device_address: int, reset: Pin | None = None) -> None:
        super().__init__(i2c_bus._pico, i2c_bus._bus.hz, reset)
        _keep(*i2c_bus.owners)
        i2c_bus._bus.clock_out(0)
        if not self._pico.surroundings.answers(device_address):
            raise ValueError(f"Unable to find I2C Display at {device_address:x}")


class ParallelBus(_DisplayBus):
    def __init__(self, *, command: Pin, frequency: int = 30_000_000, **others: Any) -> None:
        pins = [pin for pin in others.values() if isinstance(pin, Pin)]
        super().__init__(command._pico, 8 * frequency, command, *pins)


class BusDisplay:
    def __init__(
        self,
        display_bus: Any,
        init_sequence: Any,
        *,
        width: int,
        height: int,
        rotation: int = 0,
        color_depth: int = 16,
        backlight_pin: Pin | None = None,
        brightness: float = 1.0,
        brightness_command: int | None = None,
        auto_refresh: bool = True,
        backlight_on_high: bool = True,
        backlight_pwm_frequency: int = 50_000,
        **_: Any,
    ) -> None:
        self.bus, self.auto_refresh, self.root_group = display_bus, auto_refresh, Group()
        self._size, self._depth, self._on_high = (width, height), color_depth, backlight_on_high
        self.rotation = self._first_rotation = rotation
        self._adjustable = backlight_pin is not None or brightness_command is not None
        self._backlight: Any = None
        self._refreshed = 0
        self._start(as_bytes(init_sequence))
        if backlight_pin is not None:
            with suppress(ValueError, RuntimeError):  # its slice is taken
                self._backlight = PWMOut(backlight_pin, frequency=backlight_pwm_frequency)
            # In that case the firmware never makes the pin an output.
            self._backlight = self._backlight or DigitalInOut(backlight_pin)
            _keep(self._backlight)
        self._light(brightness)

    @property
    def width(self) -> int:
        return self._size[(self.rotation - self._first_rotation) // 90 % 2]

    @property
    def height(self) -> int:
        return sum(self._size) - self.width

    @property
    def brightness(self) -> float:
        return self._brightness

    @brightness.setter
    def brightness(self, brightness: float) -> None:
        if not 0 <= brightness <= 1:
            raise ValueError("brightness must be 0-1")
        if not self._adjustable:
            raise RuntimeError("Brightness not adjustable")
        self._light(brightness)

    def show(self, group: Any) -> None:
        self.root_group = group

    def refresh(
        self, *, target_frames_per_second: int | None = None, minimum_frames_per_second: int = 0
    ) -> bool:
        cpu = self.bus._pico.cpu
        if target_frames_per_second and not self.auto_refresh:
            cpu.wait(self._refreshed + SECOND // target_frames_per_second - cpu.now)
        self._refreshed = cpu.now
        self.bus._clock_out(self.width * self.height * self._depth)
        return True

    def _start(self, commands: bytes) -> None:
        while len(commands) > 1:
            end, ms = 2 + (commands[1] & ~_HAS_DELAY), 10
            if commands[1] & _HAS_DELAY:
                end, ms = end + 1, 500 if commands[end] == 255 else commands[end]
            self.bus._pico.cpu.wait(ms * MS)
            commands = commands[end:]

    def _light(self, brightness: float) -> None:
        """The firmware reads back the duty, and so the inverse for a light that is on when low."""
        self._brightness = float(brightness if self._on_high else 1 - brightness)
        if isinstance(self._backlight, PWMOut):
            self._backlight.duty_cycle = int(0xFFFF * self._brightness)


class _Displayio(SimpleNamespace):
    """Until CircuitPython 10 it also held the displays and their buses."""

    def __getattr__(self, name: str) -> Any:
        moved = {"Display": BusDisplay, "FourWire": FourWire, "I2CDisplay": I2CDisplayBus}
        if name not in moved:
            raise AttributeError(f"'module' object has no attribute '{name}'")
        self._note(f"displayio.{name} works here, but CircuitPython 10 no longer has it.")
        return moved[name]


def release_displays(pico: Pico) -> None:
    """A bus that this program made is still the program's."""
    for gpio in pico.gpios:
        if isinstance(gpio.owner, PinOwner) and gpio.owner.outlives_program:
            gpio.owner.outlives_program = False
            if gpio.function not in ("SPI", "I2C") or gpio.owner.made < pico.cpu.began:
                gpio.owner.deinit()


def display_modules(pico: Pico, open_file: Callable[..., Any]) -> dict[str, Any]:
    return graphics_modules() | {
        "displayio": _Displayio(
            **displayio_classes(open_file),
            release_displays=lambda: release_displays(pico),
            CIRCUITPYTHON_TERMINAL=Group(),
            _note=pico.surroundings.note,
        ),
        "busdisplay": SimpleNamespace(BusDisplay=BusDisplay),
        "fourwire": SimpleNamespace(FourWire=FourWire),
        "i2cdisplaybus": SimpleNamespace(I2CDisplayBus=I2CDisplayBus),
        "paralleldisplaybus": SimpleNamespace(ParallelBus=ParallelBus),
    }
