"""The lights in /sys/class/backlight that an overlay of ours put there, and no others."""

import os
import struct
from typing import NamedTuple

from backlit_host._link.errors import LinkError

SCHEME = "backlight:"  # of a --port that names one

# The properties that an overlay adds to its node.
CHIP = "backlit,chip"
CURVE = "backlit,curve"
MICROAMPS = "backlit,led-microamp"


class Node(NamedTuple):
    """What the device tree says of a light."""

    folder: str
    chip: str
    curve: str
    led_current: float | None
    period_ns: int
    levels: list[int]  # 0 to 65535, at each step
    has_display: bool  # which blanks and unblanks it


def node_name(light: str) -> str:
    return f"backlit-{light}" if light else "backlit"


def light_name(port: str) -> str:
    return port.partition("-")[2]


def kernel_ports() -> list[str]:
    """The --port value of each."""
    try:
        names = sorted(os.listdir(_class_folder()))
    except OSError:
        return []
    return [
        SCHEME + name
        for name in names
        if os.path.isfile(os.path.join(_class_folder(), name, "device/of_node", CHIP))
    ]


def read_node(port: str) -> Node:
    if port not in (ports := kernel_ports()):
        others = f"choose from {', '.join(ports)}" if ports else "see `backlit overlay`"
        raise LinkError(f"{port} is not a light from an overlay of backlit's: {others}")
    folder = os.path.join(_class_folder(), port.removeprefix(SCHEME))

    def value(name: str) -> bytes:
        try:
            with open(os.path.join(folder, "device/of_node", name), "rb") as file:
                return file.read()
        except FileNotFoundError:
            return b""

    def cells(name: str) -> list[int]:
        return [cell for (cell,) in struct.iter_unpack(">I", value(name))]

    try:
        chip, curve = (value(name).rstrip(b"\0").decode() for name in (CHIP, CURVE))
        table, period_ns = cells("brightness-levels"), cells("pwms")[2]
        levels = [0, *(max(1, round(entry / max(table) * 65535)) for entry in table[1:])]
        is_sound = chip.isalnum() and curve in ("cie", "linear") and period_ns and table[1:]
        amps = sum(cells(MICROAMPS)) / 1e6
    except (ValueError, LookupError, ArithmeticError, struct.error):
        is_sound = False
    if not is_sound:
        raise LinkError(f"cannot make sense of the overlay behind {folder}: write it again")
    return Node(folder, chip, curve, amps or None, period_ns, levels, bool(value("phandle")))


def _class_folder() -> str:
    return os.environ.get("BACKLIT_BACKLIGHTS") or "/sys/class/backlight"
