"""The devices on the emulated Pico's I2C, for its two controllers and for I2C made in software.

Both firmwares scan and probe in software, even on a controller's pins.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals.i2c import R_TX_EMPTY

from backlit_host._virtual.surroundings import Surroundings

_FIRST_SCANNED = 0x08


class Target:
    """One transfer at a time, a byte at a time."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._address = self._place = 0
        self._scanned: int | None = None  # the last address of a scan that is under way
        self._written = bytearray()
        self._data: Callable[[int], int] | None = None

    def connect(self, address: int) -> bool:
        self.finish()
        self._address = address
        in_scan = address == _FIRST_SCANNED or address - 1 == self._scanned
        self._scanned = address if in_scan and address < 0x77 else None
        return (self._surroundings.answers_scan if in_scan else self._surroundings.answers)(address)

    def write(self, byte: int) -> None:
        self._written.append(byte)

    def read(self) -> int:
        self._data = self._data or self._surroundings.i2c_read(self._address)
        self._place += 1
        return self._data(self._place - 1)

    def finish(self) -> None:
        written, self._written, self._data, self._place = self._written, bytearray(), None, 0
        self._surroundings.i2c_write(self._address, bytes(written))


def serve_controller(
    controller: Any, clock: Any, target: Target, on_start: Callable[[], None]
) -> None:
    """Each byte takes the time of its nine clocks."""
    waiting: list[Callable[[], None]] = []
    alarm = clock.create_alarm(lambda: controller.enable and waiting.pop()())

    def later(action: Callable[[Any], None], value: object) -> None:
        cycles = 9 * (controller.scl_low_period + controller.scl_high_period)
        waiting[:] = [lambda: action(value)]
        alarm.schedule(cycles * 1e9 / controller.rp2040.clk_sys)

    def connect(address: int, _: object) -> None:
        on_start()
        answers = target.connect(address)
        controller.complete_connect(answers)
        if not answers:  # the abort empties the FIFO, which rp2040py does not say
            controller._set_interrupts(R_TX_EMPTY)

    def write(byte: int) -> None:
        target.write(byte)
        later(controller.complete_write, True)

    def stop() -> None:
        target.finish()
        controller.complete_stop()

    controller.on_connect = connect
    controller.on_write_byte = write
    controller.on_read_byte = lambda _: later(controller.complete_read, target.read())
    controller.on_stop = stop


class SoftBus:
    """Follows the GPIOs that are open drains. Any two that make a start condition are a bus."""

    def __init__(self, target: Target, pull_low: Callable[[int, bool], None]) -> None:
        self._target, self._pull_low = target, pull_low
        self._sda: int | None = None
        self._scl: int | None = None
        self._high = {"sda": True, "scl": True}
        self._begin()

    def moved(self, gpio: int, high: bool) -> None:
        if self._sda is None or (self._scl is None and gpio == self._sda):
            self._sda = None if high else gpio
        elif self._scl is None:
            if not high:
                self._scl, self._high = gpio, {"sda": False, "scl": False}
                self._begin()
        elif gpio == self._scl:
            self._high["scl"] = high
            self._sample() if high else self._present(self._sda)
        elif gpio == self._sda:
            self._high["sda"] = high
            if self._high["scl"]:
                self.stop() if high else self._begin()
        elif self._state == "address" and not self._bits and not high:  # the first was no SDA
            self._sda, self._scl = self._scl, gpio

    def stop(self) -> None:
        if self._sda is not None and self._scl is not None:
            self._pull_low(self._sda, False)
            self._target.finish()
        self._sda = self._scl = None

    def _begin(self) -> None:
        self._state = "address"  # then "write", "read" or "ignore"
        self._bits = self._byte = self._sending = 0

    def _sample(self) -> None:
        self._bits += 1
        if self._bits <= 8:
            self._byte = self._byte << 1 & 0xFF | self._high["sda"]
        elif self._state == "read" and self._high["sda"]:
            self._state = "ignore"  # the controller wants no more

    def _present(self, sda: int) -> None:
        """While the clock is low: an acknowledgement, a bit of data, or nothing."""
        low = False
        if self._bits == 8 and self._state == "address":
            low = self._target.connect(self._byte >> 1)
            self._state = "address" if low else "ignore"
        elif self._bits == 8 and self._state == "write":
            self._target.write(self._byte)
            low = True
        elif self._bits == 9:
            self._bits = 0
            if self._state == "address":
                self._state = "read" if self._byte & 1 else "write"
            if self._state == "read":
                self._sending = self._target.read()
        if self._state == "read" and self._bits < 8:
            low = not self._sending << self._bits & 0x80
        self._pull_low(sda, low)
