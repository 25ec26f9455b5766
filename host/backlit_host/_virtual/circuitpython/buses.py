"""CircuitPython's `busio`, `bitbangio` and `adafruit_bus_device`."""

import errno
from enum import Enum
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.buses import I2c, Spi, Uart, place_of, spi_rate
from backlit_host._virtual.circuitpython.pins import Pin, PinOwner, Resource
from backlit_host._virtual.modules import integer
from backlit_host.trace import SECOND


def _part(buffer: Any, start: int, end: int | None) -> Any:
    return memoryview(buffer.encode() if isinstance(buffer, str) else buffer)[start:end]


class _Bus(Resource):
    _on_any_pins = False

    def _take(self, kind: str, **pins: Pin | None) -> list[int]:
        given = {part: pin for part, pin in pins.items() if pin is not None}
        self.owners = [PinOwner(pin) for pin in given.values()]
        self._locked = False
        gpios = [pin._gpio for pin in given.values()]
        blocks, parts = zip(*(place_of(kind, gpio) for gpio in gpios), strict=True)
        if not self._on_any_pins and (len(set(blocks)) > 1 or parts != tuple(given)):
            self.deinit()
            raise ValueError("Invalid pins")
        self._pico = self.owners[0]._pico
        return gpios

    def deinit(self) -> None:
        for owner in self.owners:
            owner.deinit()

    def try_lock(self) -> bool:
        self.owners[0]._owned()
        was_free, self._locked = not self._locked, True
        return was_free

    def unlock(self) -> None:
        self._locked = False

    def _check_lock(self) -> None:
        self.owners[0]._owned()
        if not self._locked:
            raise RuntimeError("Function requires lock")


class SPI(_Bus):
    def __init__(
        self,
        clock: Pin,
        MOSI: Pin | None = None,
        MISO: Pin | None = None,
        half_duplex: bool = False,
    ) -> None:
        gpios = self._take("SPI", SCK=clock, MOSI=MOSI, MISO=MISO)
        self._bus = Spi(self._pico, gpios, 250_000)

    @property
    def frequency(self) -> int:
        return self._bus.hz

    def configure(
        self, *, baudrate: int = 100_000, polarity: int = 0, phase: int = 0, bits: int = 8
    ) -> None:
        self._check_lock()
        self._bus.hz = spi_rate(self._pico.board.hz, integer(baudrate))

    def write(self, buffer: Any, *, start: int = 0, end: int | None = None) -> None:
        self._check_lock()
        self._bus.write(_part(buffer, start, end))

    def readinto(
        self, buffer: Any, *, start: int = 0, end: int | None = None, write_value: int = 0
    ) -> None:
        self._check_lock()
        self._bus.read_into(_part(buffer, start, end))

    def write_readinto(
        self, out_buffer: Any, in_buffer: Any, *, in_start: int = 0, in_end: Any = None, **_: int
    ) -> None:
        self.readinto(in_buffer, start=in_start, end=in_end)


class I2C(_Bus):
    def __init__(self, scl: Pin, sda: Pin, *, frequency: int = 100_000, timeout: int = 255) -> None:
        gpios = self._take("I2C", SCL=scl, SDA=sda)
        self._bus = I2c(self._pico, gpios, integer(frequency), errno.ENODEV)

    def scan(self) -> list[int]:
        self._check_lock()
        return self._bus.scan()

    def probe(self, address: int) -> bool:
        self._check_lock()
        self._bus.clock_out(11)
        return self._pico.surroundings.answers(address)

    def writeto(self, address: int, buffer: Any, *, start: int = 0, end: int | None = None) -> None:
        self._check_lock()
        self._bus.write(address, _part(buffer, start, end))

    def readfrom_into(
        self, address: int, buffer: Any, *, start: int = 0, end: int | None = None
    ) -> None:
        self._check_lock()
        self._bus.read_into(address, _part(buffer, start, end))

    def writeto_then_readfrom(
        self,
        address: int,
        out_buffer: Any,
        in_buffer: Any,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        self.writeto(address, out_buffer, start=out_start, end=out_end)
        self.readfrom_into(address, in_buffer, start=in_start, end=in_end)


class UART(_Bus):
    Parity = Enum("Parity", "ODD EVEN")

    def __init__(
        self,
        tx: Pin | None = None,
        rx: Pin | None = None,
        *,
        baudrate: int = 9600,
        timeout: float = 1,
        **_: Any,
    ) -> None:
        if tx is None and rx is None:
            raise ValueError("tx and rx cannot both be None")
        gpios = self._take("UART", TX=tx, RX=rx)
        self._bus = Uart(self._pico, gpios, baudrate, room=32)
        self.baudrate, self.timeout = baudrate, timeout

    @property
    def in_waiting(self) -> int:
        self._bus.listen()
        return 0

    def write(self, buffer: Any) -> int:
        self._bus.hz = self.baudrate
        return self._bus.write(buffer)

    def read(self, *_: Any) -> None:
        self._bus.listen(round(self.timeout * SECOND))

    readline = readinto = read

    def reset_input_buffer(self) -> None:
        """It is always empty."""


class I2CDevice:
    def __init__(self, i2c: Any, device_address: int, probe: bool = True) -> None:
        self.i2c, self.device_address = i2c, device_address
        with self:
            if probe and not i2c.probe(device_address):
                raise ValueError(f"No I2C device at address: {device_address:#x}")

    def __enter__(self) -> "I2CDevice":
        while not self.i2c.try_lock():
            self.i2c._pico.cpu.spend()
        return self

    def __exit__(self, *_: object) -> None:
        self.i2c.unlock()

    def write(self, buffer: Any, **part: int) -> None:
        self.i2c.writeto(self.device_address, buffer, **part)

    def readinto(self, buffer: Any, **part: int) -> None:
        self.i2c.readfrom_into(self.device_address, buffer, **part)

    def write_then_readinto(self, out_buffer: Any, in_buffer: Any, **parts: int) -> None:
        self.i2c.writeto_then_readfrom(self.device_address, out_buffer, in_buffer, **parts)


class SPIDevice:
    def __init__(
        self,
        spi: Any,
        chip_select: Any = None,
        *,
        baudrate: int = 100_000,
        cs_active_value: bool = False,
        **_: int,
    ) -> None:
        self._spi, self._select = spi, chip_select
        self._baudrate, self._active = baudrate, cs_active_value
        self._choose(False)

    def __enter__(self) -> Any:
        while not self._spi.try_lock():
            self._spi._pico.cpu.spend()
        self._spi.configure(baudrate=self._baudrate)
        self._choose(True)
        return self._spi

    def __exit__(self, *_: object) -> None:
        self._choose(False)
        self._spi.unlock()

    def _choose(self, chosen: bool) -> None:
        if self._select is not None:
            self._select.switch_to_output(chosen == self._active)


def bus_modules() -> dict[str, Any]:
    soft = {bus.__name__: type(bus.__name__, (bus,), {"_on_any_pins": True}) for bus in (SPI, I2C)}
    devices = {
        "i2c_device": SimpleNamespace(I2CDevice=I2CDevice),
        "spi_device": SimpleNamespace(SPIDevice=SPIDevice),
    }
    return {
        "busio": SimpleNamespace(SPI=SPI, I2C=I2C, UART=UART),
        "bitbangio": SimpleNamespace(**soft),
        "adafruit_bus_device": SimpleNamespace(**devices),
        **{f"adafruit_bus_device.{name}": each for name, each in devices.items()},
    }
