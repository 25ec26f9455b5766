"""SPI, I2C and UART, as far as a program can tell. A transfer takes its time, and moves no pin."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from backlit_host._virtual.cpu import BUILTIN_TIME
from backlit_host._virtual.pico import Pico
from backlit_host._virtual.surroundings import DeviceError
from backlit_host.trace import SECOND

# The block that a GPIO can serve, and its part there: RP2040 datasheet, 1.4.3.
_PARTS = {
    "SPI": ("MISO", "CS", "SCK", "MOSI"),
    "I2C": ("SDA", "SCL") * 2,
    "UART": ("TX", "RX", "CTS", "RTS"),
}
_BLOCKS = {
    "SPI": lambda n: n >> 3 & 1,
    "I2C": lambda n: n >> 1 & 1,
    "UART": lambda n: n + 4 >> 3 & 1,
}
_ADDRESSES = range(0x08, 0x78)


def place_of(kind: str, gpio: int) -> tuple[int, str]:
    return _BLOCKS[kind](gpio), _PARTS[kind][gpio & 3]


def as_bytes(buffer: Any) -> bytes:
    """A board takes a string wherever it takes bytes."""
    if isinstance(buffer, str):
        return buffer.encode()
    try:
        return memoryview(buffer).tobytes()
    except TypeError:
        raise TypeError("object with buffer protocol required") from None


def fill(buffer: Any, data: bytes) -> None:
    memoryview(buffer).cast("B")[:] = data


def over_a_light(kind: str, gpio: int) -> str:
    return f"{kind} is sending on GP{gpio}, which goes to the chip, and its edges are not simulated"


class Bus:
    def __init__(self, pico: Pico, kind: str, gpios: list[int], hz: int) -> None:
        self.pico, self.hz = pico, hz
        self._kind, self._gpios = kind, gpios
        for number in gpios:
            with pico.changing(number) as gpio:
                gpio.function, gpio.drives = kind, False

    def clock_out(self, bits: int) -> None:
        pico = self.pico
        for number in self._gpios:
            if number in pico.board.inputs and pico.gpios[number].function == self._kind:
                pico.cpu.refuse(over_a_light(self._kind, number))
        pico.cpu.wait(BUILTIN_TIME + bits * SECOND // max(1, self.hz))


class Spi(Bus):
    def __init__(self, pico: Pico, gpios: list[int], hz: int) -> None:
        super().__init__(pico, "SPI", gpios, hz)

    def write(self, buffer: Any) -> None:
        self.clock_out(8 * len(as_bytes(buffer)))

    def read_into(self, buffer: Any) -> None:
        self.write(buffer)
        self.pico.surroundings.guess("SPI was read, and gave zeros.")
        fill(buffer, bytes(len(as_bytes(buffer))))


def spi_rate(clock_hz: int, wanted_hz: int) -> int:
    """The nearest rate below, from an even prescaler and a divider of up to 256."""
    prescale = next((n for n in range(2, 255, 2) if clock_hz < n * 256 * wanted_hz), 254)
    divider = next(
        (n for n in range(256, 1, -1) if clock_hz // (prescale * (n - 1)) > wanted_hz), 1
    )
    return clock_hz // (prescale * divider)


class I2c(Bus):
    """`silence` is the errno for an address at which nothing answers."""

    def __init__(self, pico: Pico, gpios: list[int], hz: int, silence: int) -> None:
        super().__init__(pico, "I2C", gpios, hz)
        self._silence = silence

    def scan(self) -> list[int]:
        self.clock_out(11 * len(_ADDRESSES))
        return list(filter(self.pico.surroundings.answers_scan, _ADDRESSES))

    def write(self, address: int, buffer: Any) -> int:
        data = as_bytes(buffer)
        with self._transfer(address, len(data)):
            self.pico.surroundings.i2c_write(address, data)
        return len(data)

    def read_into(self, address: int, buffer: Any) -> None:
        count = len(as_bytes(buffer))
        with self._transfer(address, count):
            fill(buffer, bytes(map(self.pico.surroundings.i2c_read(address), range(count))))

    @contextmanager
    def _transfer(self, address: int, count: int) -> Iterator[None]:
        self.clock_out(11 + 9 * count)
        if not self.pico.surroundings.answers(address):
            raise OSError(self._silence, "no answer")
        try:
            yield
        except DeviceError as error:
            self.pico.cpu.refuse(str(error))


class Uart(Bus):
    """Nothing ever arrives. What is written leaves through a buffer, so only a long write waits."""

    def __init__(self, pico: Pico, gpios: list[int], hz: int, room: int) -> None:
        super().__init__(pico, "UART", gpios, hz)
        self._room = room
        self._done = 0

    @property
    def bits_left(self) -> int:
        return max(0, self._done - self.pico.cpu.now) * self.hz // SECOND

    def write(self, buffer: Any) -> int:
        count = len(as_bytes(buffer))
        self._done = max(self._done, self.pico.cpu.now) + 10 * count * SECOND // max(1, self.hz)
        self.clock_out(max(0, self.bits_left - 10 * self._room))
        return count

    def listen(self, time: int = 0) -> None:
        self.pico.surroundings.guess("A UART was read, and nothing arrives there.")
        self.pico.cpu.wait(BUILTIN_TIME + time)
