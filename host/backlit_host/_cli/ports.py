"""`backlit ports`: list what --port and --drive can name."""

import json
from typing import Any

import click

from backlit_host._cli._options import json_option

_HEADINGS = {
    "port": "Port",
    "platform": "Platform",
    "serial_number": "Serial number",
    "drive": "Drive",
    "description": "Description",
}


@click.command()
@json_option
def ports(as_json: bool) -> None:
    """List the attached boards and the local servers. No port is opened."""
    boards = _boards()
    if as_json:
        click.echo(json.dumps({"boards": boards}))
    elif not boards:
        click.echo("No board found. Plug one in, or start `backlit serve --sim`.")
    else:
        rows = [list(_HEADINGS.values())]
        rows += [[_printable(board[key] or "-") for key in _HEADINGS] for board in boards]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _boards() -> list[dict[str, Any]]:
    from backlit_host._deploy import circuitpy
    from backlit_host._link import discovery

    drives, boards = circuitpy.drives(), []
    for usb in sorted(discovery.usb_boards(), key=lambda usb: not usb.platform):
        own = [d for d in drives if d.serial_number == (usb.serial_number or "").upper()]
        drives = [drive for drive in drives if drive not in own]
        folder = own[0].path if own else None
        boards.append(_row(usb.description, usb.devices, usb.platform, usb.serial_number, folder))
    boards += [_row("no serial port", [], "circuitpython", d.serial_number, d.path) for d in drives]
    boards += [
        _row("bootloader: needs firmware", [], drive=path) for path in circuitpy.bootloaders()
    ]
    boards += [_row("backlit serve", [server]) for server in discovery.local_servers()]
    return boards + [_row("backlit overlay", [port]) for port in discovery.kernel_ports()]


def _row(
    description: str,
    devices: list[str],
    platform: str | None = None,
    serial_number: str | None = None,
    drive: object = None,
) -> dict[str, Any]:
    return {
        "port": devices[0] if devices else None,
        "ports": devices,
        "platform": platform,
        "serial_number": serial_number,
        "drive": str(drive) if drive else None,
        "description": description,
    }


def _printable(text: str) -> str:
    """A USB device chooses its own strings, and they may hold terminal escapes."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
