"""The MCP4725 DAC: Adafruit's driver, or on MicroPython a function in its place."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def connect(bus: "Any", table: "dict[str, Any]") -> "Any":
    address = table["address"]
    if sys.implementation.name != "micropython":
        from adafruit_mcp4725 import MCP4725

        return MCP4725(bus, address=address)
    word = bytearray(2)

    def write(value: int) -> None:
        word[0] = value >> 12  # the upper four bits stay 0: a fast write, powered up
        word[1] = value >> 4 & 255
        bus.writeto(address, word)

    bus.readfrom(address, 1)
    return write
