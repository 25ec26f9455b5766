"""From what the user gave for --port, or from nothing, to the ports worth trying."""

import os
import re
from typing import TYPE_CHECKING, NamedTuple

from backlit_host._link.errors import LinkError
from backlit_host._link.registry import local_servers

if TYPE_CHECKING:
    from serial.tools.list_ports_common import ListPortInfo

_MICROPYTHON_VENDORS = (0x2E8A, 0xF055)  # Raspberry Pi; MicroPython's own
_CIRCUITPYTHON_VENDOR = 0x239A  # Adafruit
_DEBUG_PROBES = ((0x2E8A, 0x0004), (0x2E8A, 0x000C))
_USB_NAME = r"/dev/(?!pts/)|COM\d+$"


class UsbBoard(NamedTuple):
    """One USB device. CircuitPython shows two ports; `devices` has the data port first."""

    serial_number: str | None
    devices: list[str]
    description: str
    platform: str | None  # None: not a board that we recognise


def usb_boards() -> list[UsbBoard]:
    from serial.tools import list_ports

    by_device: dict[object, list[ListPortInfo]] = {}
    for port in sorted(list_ports.comports()):
        if port.vid is not None:
            by_device.setdefault(port.serial_number or port.device, []).append(port)
    boards = []
    for ports in by_device.values():
        ports.sort(key=lambda port: "CDC2" not in (port.interface or ""))
        first = ports[0]
        devices = [port.device for port in ports]
        description = first.product or first.description
        boards.append(UsbBoard(first.serial_number, devices, description, _platform(first)))
    return boards


def _platform(port: "ListPortInfo") -> str | None:
    if port.vid == _CIRCUITPYTHON_VENDOR or "CircuitPython" in (port.interface or ""):
        return "circuitpython"
    if port.vid in _MICROPYTHON_VENDORS and (port.vid, port.pid) not in _DEBUG_PROBES:
        return "micropython"
    return None


def candidates(port: str | None, platform: str | None = None) -> list[str]:
    """The ports on which the one board that `port` means may answer, likeliest first."""
    if not port:
        return _the_only_board(platform)
    if re.match(r"unix:|labgrid:|\w+://|[/.\\]|COM\d+$", port, re.IGNORECASE) or os.path.exists(
        port
    ):
        return [port]
    for board in usb_boards():
        if (board.serial_number or "").lower() == port.lower():
            return board.devices
    raise LinkError(f"{port!r} is neither a port nor a board's serial number: try `backlit ports`")


def serial_number_of(device: str) -> str | None:
    """By which to find a board again if it comes back under another name."""
    if not re.match(_USB_NAME, device, re.IGNORECASE):
        return None
    names = {device, os.path.realpath(device)}
    return next((b.serial_number for b in usb_boards() if names & set(b.devices)), None)


def _the_only_board(platform: str | None) -> list[str]:
    found = [[server] for server in local_servers()]
    if platform != "linux":
        found += [board.devices for board in usb_boards() if board.platform]
    if len(found) == 1:
        return found[0]
    if found:
        choices = ", ".join(devices[0] for devices in found)
        raise LinkError(f"found {len(found)} boards: choose one with --port from {choices}")
    if platform == "linux":
        raise LinkError(
            "no server is running, and a Pi's light needs one to stay alive between commands: "
            "start `backlit serve`, or its systemd unit with `sudo systemctl start backlit`"
        )
    raise LinkError(
        "no board found: plug one in, name it with --port, or start `backlit serve` "
        "(on a Raspberry Pi) or `backlit serve --sim` (a simulated chip)"
    )
