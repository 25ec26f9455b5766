"""Which board a deployment means: its serial ports and, for CircuitPython, its drive."""

import os
from pathlib import Path
from typing import NamedTuple

from backlit_host._deploy import circuitpy
from backlit_host._deploy._errors import DeployError, wrong_firmware
from backlit_host._deploy.circuitpy import Drive
from backlit_host._link import discovery
from backlit_host._link.discovery import UsbBoard


class Location(NamedTuple):
    ports: list[str]  # the likeliest console first; none if only a drive was found
    address: str | None  # what finds the agent again after a reset
    drive: Drive | None


def locate(platform: str, port: str | None, folder: Path | None) -> Location:
    drive = _named_drive(folder, platform) if folder else None
    if port and port.startswith("unix:"):
        raise DeployError(f"{port} is a server, not a board: check --port and BACKLIT_PORT")
    usb = _named_board(port) if port else _only_board(platform, drive)
    serial_number = (usb.serial_number or "").upper() if usb else ""
    if drive and serial_number and drive.serial_number not in (None, serial_number):
        raise DeployError(f"{drive.path} and {port} are two different boards: give only one")
    if platform == "circuitpython" and not drive:
        drive = _only_drive(serial_number)
    if usb:
        return Location(usb.devices[::-1], usb.serial_number or usb.devices[0], drive)
    if not (port or drive):
        raise _nothing_found(platform)
    return Location([port] if port else [], port, drive)


def _named_drive(folder: Path, platform: str) -> Drive:
    if not folder.is_dir():
        raise DeployError(f"{folder} is not a folder: `backlit ports` lists the drives")
    if (folder / "INFO_UF2.TXT").exists():
        raise _in_bootloader(folder)
    drive = Drive(folder)
    if platform == "circuitpython":
        return drive
    if drive.is_circuitpython:
        raise wrong_firmware(f"the board at {folder}", "circuitpython", platform)
    raise DeployError(f'--drive is for CircuitPython, and the board file says "{platform}"')


def _named_board(port: str) -> UsbBoard | None:
    device = discovery.candidates(port)[0]
    names = {device, os.path.realpath(device)}
    return next((usb for usb in discovery.usb_boards() if names & set(usb.devices)), None)


def _only_board(platform: str, drive: Drive | None) -> UsbBoard | None:
    boards = [usb for usb in discovery.usb_boards() if usb.platform]
    if drive and drive.serial_number:
        boards = [b for b in boards if (b.serial_number or "").upper() == drive.serial_number]
    elif drive and not drive.is_circuitpython:
        return None  # a plain folder: no attached board is known to be its owner
    boards = [usb for usb in boards if _may_run(usb, platform)] or boards
    if len(boards) > 1:
        choices = ", ".join(usb.devices[0] for usb in boards)
        raise DeployError(f"found {len(boards)} boards: choose one with --port from {choices}")
    return boards[0] if boards else None


def _may_run(usb: UsbBoard, platform: str) -> bool:
    """USB only narrows the choice. The board itself is asked what it runs."""
    serial_number = (usb.serial_number or "").upper()
    if any(drive.serial_number == serial_number for drive in circuitpy.drives()):
        return platform == "circuitpython"
    return usb.is_guess or usb.platform == platform


def _only_drive(serial_number: str) -> Drive | None:
    found = [
        d
        for d in circuitpy.drives()
        if not serial_number or d.serial_number in (None, serial_number)
    ]
    if len(found) > 1:
        choices = ", ".join(str(drive.path) for drive in found)
        raise DeployError(f"found {len(found)} drives: choose one with --drive from {choices}")
    return found[0] if found else None


def _nothing_found(platform: str) -> DeployError:
    if drives := circuitpy.drives():
        return wrong_firmware(f"the board at {drives[0].path}", "circuitpython", platform)
    if waiting := circuitpy.bootloaders():
        return _in_bootloader(waiting[0])
    return DeployError(
        "no board found: plug one in with a cable that carries data, or name it with --port"
        + " or --drive" * (platform == "circuitpython")
    )


def _in_bootloader(folder: Path) -> DeployError:
    return DeployError(
        f"the board at {folder} is in its bootloader: copy a MicroPython or CircuitPython "
        ".uf2 file there, and deploy again"
    )
