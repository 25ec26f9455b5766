"""MicroPython's SPI, I2C and UART, as the rp2 port has them. Each Pico has its own subclasses."""

import errno
from typing import Any, ClassVar

from backlit_host._virtual.buses import I2c, Spi, Uart, as_bytes, place_of, spi_rate
from backlit_host._virtual.micropython.pins import Pin
from backlit_host._virtual.modules import Unsimulated, integer
from backlit_host._virtual.pico import Pico
from backlit_host.trace import MS

_PERIPHERAL_HZ = 48_000_000
_FASTEST_SOFT_HZ = 2_000_000  # a guess
_AS_BEFORE: Any = object()


class _Block:
    """A block keeps the pins that it was last given."""

    _pico: ClassVar[Pico]
    _pins: ClassVar[type[Pin]]
    _places: ClassVar[dict[tuple[str, int], dict[str, int | None]]]
    _DEFAULTS: ClassVar[tuple[dict[str, int], ...]]

    def _gpios(self, kind: str, id: int, **given: Any) -> list[int]:
        if integer(id) not in (0, 1):
            raise ValueError(f"{kind}({id}) doesn't exist")
        places = self._places.setdefault((kind, id), {**self._DEFAULTS[id]})
        for part, pin in given.items():
            if pin is None and part == "MISO":
                places[part] = None
            elif pin is not None and pin is not _AS_BEFORE:
                if place_of(kind, self._pins(pin)._gpio) != (id, part):
                    raise ValueError(f"bad {part} pin")
                places[part] = self._pins(pin)._gpio
        return [gpio for gpio in places.values() if gpio is not None]


class SPI(_Block):
    MSB, LSB = 1, 0
    _DEFAULTS = ({"SCK": 18, "MOSI": 19, "MISO": 16}, {"SCK": 10, "MOSI": 11, "MISO": 8})

    def __init__(
        self,
        id: int = 0,
        baudrate: int = 1_000_000,
        *,
        sck: Any = None,
        mosi: Any = None,
        miso: Any = _AS_BEFORE,
        **format: Any,
    ) -> None:
        self._bus = Spi(self._pico, self._gpios("SPI", id, SCK=sck, MOSI=mosi, MISO=miso), 0)
        self.init(baudrate=baudrate, **format)

    def init(
        self,
        *,
        baudrate: int = -1,
        polarity: int = 0,
        phase: int = 0,
        bits: int = 8,
        firstbit: int = 1,
    ) -> None:
        if integer(baudrate) != -1:
            self._bus.hz = spi_rate(_PERIPHERAL_HZ, baudrate)

    def deinit(self) -> None:
        """The rp2 port does nothing."""

    def write(self, buffer: Any) -> None:
        self._bus.write(buffer)

    def read(self, count: int, write: int = 0) -> bytes:
        self._bus.read_into(data := bytearray(integer(count)))
        return bytes(data)

    def readinto(self, buffer: Any, write: int = 0) -> None:
        self._bus.read_into(buffer)

    def write_readinto(self, sent: Any, buffer: Any) -> None:
        if len(as_bytes(sent)) != len(as_bytes(buffer)):
            raise ValueError("buffers must be the same length")
        self._bus.read_into(buffer)


class SoftSPI(SPI):
    def __init__(self, baudrate: int = 500_000, **keywords: Any) -> None:
        if any(keywords.get(name) is None for name in ("sck", "mosi", "miso")):
            raise ValueError("must specify all of sck/mosi/miso")
        gpios = [self._pins(keywords[name])._gpio for name in ("sck", "mosi", "miso")]
        self._bus = Spi(self._pico, gpios, 0)
        self.init(baudrate)

    def init(self, baudrate: int = -1, **_: Any) -> None:
        if integer(baudrate) != -1:
            self._bus.hz = min(baudrate, _FASTEST_SOFT_HZ)


class I2C(_Block):
    _DEFAULTS = ({"SCL": 5, "SDA": 4}, {"SCL": 7, "SDA": 6})

    def __init__(
        self,
        id: int = 0,
        freq: int = 400_000,
        *,
        scl: Any = None,
        sda: Any = None,
        timeout: int = 0,
    ) -> None:
        gpios = self._gpios("I2C", id, SCL=scl, SDA=sda)
        self._bus = I2c(self._pico, gpios, integer(freq), errno.EIO)

    def __getattr__(self, name: str) -> Any:
        if name not in ("start", "stop", "readinto", "write", "init"):
            raise AttributeError(f"'I2C' object has no attribute '{name}'")
        return Unsimulated(self._pico.cpu, f"I2C.{name}")

    def scan(self) -> list[int]:
        return self._bus.scan()

    def writeto(self, address: int, buffer: Any, stop: bool = True) -> int:
        return self._bus.write(integer(address), buffer)

    def writevto(self, address: int, buffers: Any, stop: bool = True) -> int:
        return self.writeto(address, b"".join(map(as_bytes, buffers)))

    def readfrom_into(self, address: int, buffer: Any, stop: bool = True) -> None:
        self._bus.read_into(integer(address), buffer)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        self.readfrom_into(address, data := bytearray(integer(count)))
        return bytes(data)

    def writeto_mem(self, addr: int, memaddr: int, buffer: Any, *, addrsize: int = 8) -> None:
        register = (integer(memaddr) % (1 << addrsize)).to_bytes(addrsize // 8)
        self.writevto(addr, [register, buffer])

    def readfrom_mem_into(self, addr: int, memaddr: int, buffer: Any, *, addrsize: int = 8) -> None:
        self.writeto_mem(addr, memaddr, b"", addrsize=addrsize)
        self.readfrom_into(addr, buffer)

    def readfrom_mem(self, addr: int, memaddr: int, count: int, *, addrsize: int = 8) -> bytes:
        self.writeto_mem(addr, memaddr, b"", addrsize=addrsize)
        return self.readfrom(addr, count)


class SoftI2C(I2C):
    def __init__(self, scl: Any, sda: Any, *, freq: int = 400_000, timeout: int = 0) -> None:
        gpios = [self._pins(pin)._gpio for pin in (scl, sda)]
        self._bus = I2c(self._pico, gpios, integer(freq), errno.ENODEV)

    init = __init__


class UART(_Block):
    INV_TX, INV_RX = 1, 2
    CTS, RTS = 1, 2
    IRQ_RXIDLE, IRQ_TXIDLE, IRQ_BREAK = 64, 32, 512
    _DEFAULTS = ({"TX": 0, "RX": 1}, {"TX": 4, "RX": 5})

    def __init__(self, id: int, baudrate: int = 115_200, *format: Any, **keywords: Any) -> None:
        self._id, self._baudrate, self._timeout = id, baudrate, 0
        self.init(baudrate, *format, **keywords)

    def init(
        self, baudrate: int = -1, *_: Any, tx: Any = None, rx: Any = None, **keywords: Any
    ) -> None:
        self._baudrate = baudrate if integer(baudrate) > 0 else self._baudrate
        self._timeout = integer(keywords.get("timeout", self._timeout))
        gpios = self._gpios("UART", self._id, TX=tx, RX=rx)
        self._bus = Uart(self._pico, gpios, self._baudrate, keywords.get("txbuf", 256) + 32)

    def deinit(self) -> None:
        self.flush()

    def write(self, buffer: Any) -> int:
        return self._bus.write(buffer)

    def flush(self) -> None:
        self._bus.clock_out(self._bus.bits_left)

    sendbreak = flush

    def txdone(self) -> bool:
        self._pico.cpu.spend()
        return not self._bus.bits_left

    def any(self) -> int:
        self._bus.listen()
        return 0

    def read(self, *_: Any) -> None:
        self._bus.listen(self._timeout * MS)

    readline = readinto = read

    def irq(self, handler: Any = None, trigger: int = 0, hard: bool = False) -> None:
        if handler and trigger & self.IRQ_TXIDLE:
            self._pico.cpu.refuse("UART.IRQ_TXIDLE is not simulated: add --firmware")
        self._bus.listen()
