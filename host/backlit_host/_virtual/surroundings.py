"""What lies around a Pico besides its lights: voltages on its inputs, its warmth, and I2C devices.

The virtual Pico and the emulated one share this, so they read the same and say the same.
"""

from collections.abc import Callable
from typing import Any

from backlit import BacklitError

SUPPLY = 3.3
_ROOM_CELSIUS = 27.0
ANALOG_GPIOS = range(26, 30)
TEMPERATURE_CHANNEL = 4
_COUNTS = 4096


class DeviceError(BacklitError):
    """One of the user's I2C devices failed, which is no fault of the program."""


class Surroundings:
    """`i2c` holds, by address, an object with `write(data)` and `read()`, or None where nothing
    may answer. Any other address takes what is written, and gives zeros.
    """

    def __init__(self) -> None:
        self.volts: dict[int, float] = {}  # by GPIO, for those that something drives
        self.celsius = _ROOM_CELSIUS
        self.i2c: dict[int, Any] = {}
        self.seconds: Callable[[], float] = lambda: 0.0
        self.notes: dict[str, None] = {}  # for the user: in order, without repeats
        self.guesses: dict[str, None] = {}  # the notes on data that the program may choke on

    def note(self, text: str) -> None:
        self.notes[text] = None

    def guess(self, text: str) -> None:
        self.notes[text] = self.guesses[text] = None

    def put(self, gpio: int | None, value: float | None) -> None:
        """Volts on a GPIO, or with no GPIO the temperature. No value lets go."""
        if gpio is None:
            self.celsius = _ROOM_CELSIUS if value is None else value
        elif value is None:
            self.volts.pop(gpio, None)
        else:
            self.volts[gpio] = value

    def level(self, gpio: int) -> bool | None:
        return self.volts[gpio] > SUPPLY / 2 if gpio in self.volts else None

    def convert(self, channel: int) -> int:
        """The ADC's 12 bits."""
        gpio = ANALOG_GPIOS.start + channel
        if channel == TEMPERATURE_CHANNEL:
            volts = 0.706 - 0.001721 * (self.celsius - 27)  # RP2040 datasheet, 4.9.5
        elif gpio in self.volts:
            volts = self.volts[gpio]
        else:
            self.note(f"Nothing drives GP{gpio}, so it reads half scale: see --input.")
            volts = SUPPLY / 2
        return max(0, min(_COUNTS - 1, round(volts / SUPPLY * _COUNTS)))

    def answers(self, address: int) -> bool:
        return self.i2c.get(address, True) is not None

    def answers_scan(self, address: int) -> bool:
        if not self.i2c:
            self.guess("A scan of I2C finds no device: see --i2c.")
        return self.i2c.get(address) is not None

    def i2c_write(self, address: int, data: bytes) -> None:
        if data and hasattr(self.i2c.get(address), "write"):
            self._call(address, lambda device: device.write(data))

    def i2c_read(self, address: int) -> Callable[[int], int]:
        """Each byte of a read, by its place. Beyond the device's last, the line rests high."""
        if not hasattr(self.i2c.get(address), "read"):
            self.guess(f"I2C address {address:#04x} was read, and gave zeros: see --i2c.")
            return lambda _: 0
        data = self._call(address, lambda device: bytes(iter(device.read())))
        return lambda place: data[place] if place < len(data) else 0xFF

    def _call(self, address: int, action: Callable[[Any], Any]) -> Any:
        device = self.i2c[address]
        try:
            if isinstance(getattr(device, "time", None), int | float):
                device.time = self.seconds()
            return action(device)
        except Exception as error:
            raise DeviceError(
                f"the I2C device at {address:#04x} failed with {error!r}: "
                "its write(data) takes bytes, and its read() returns bytes"
            ) from error


def frozen_in_sleep(gpios: list[int]) -> str:
    names = ", ".join(f"GP{gpio}" for gpio in gpios)
    return (
        f"Sleep stopped the clock of PWM and PIO, and froze {names}, high or low. "
        "Turn the light off first: backlit's drivers have paused() for that."
    )
