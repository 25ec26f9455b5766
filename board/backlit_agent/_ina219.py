"""The INA219 current sensor: Adafruit's driver, or on MicroPython a function in its place."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONFIG = b"\x39\xfd"  # 320 mV range; the mean of 128 shunt samples, continuously


def connect(bus: "Any", table: "dict[str, Any]") -> "Any":
    address = table["address"]
    if sys.implementation.name != "micropython":
        from adafruit_ina219 import INA219

        return INA219(bus, address)
    amps = 10e-6 / table["keywords"]["shunt"]

    def read() -> float:
        high, low = bus.readfrom_mem(address, 1, 2)
        return (((high ^ 128) << 8 | low) - 32768) * amps

    bus.writeto_mem(address, 0, _CONFIG)
    return read
