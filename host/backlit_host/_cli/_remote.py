"""What the commands that talk to a board share."""

import json
from contextlib import AbstractContextManager, closing
from typing import Any, cast

import click

from backlit_host._link.client import RemoteLight, Status, connect
from backlit_host._link.discovery import kernel_port


def open_light(
    port: str | None, board: str | None, light: str | None
) -> AbstractContextManager[RemoteLight]:
    """A link that leaves the light as it is when the command ends."""
    from backlit_host.boardfile import find

    described = find(board, light)
    if overlay := kernel_port(port, described, light):
        from backlit_host._link.kernel_light import KernelLight

        return closing(cast(RemoteLight, KernelLight(overlay, described)))
    return closing(connect(port, described, light=light))


def status_object(light: RemoteLight, status: Status) -> dict[str, Any]:
    full = light.led_current
    return {
        **({"light": light.name} if light.name else {}),
        "chip": light.chip,
        "on": status.on,
        "brightness": status.brightness,
        "level": status.level,
        "actual_level": status.actual_level,
        "frequency_hz": status.frequency,
        "fault": status.fault,
        "fading": status.fading,
        "led_current_a": full and round(full * status.actual_level / 65535, 9),
    }


def status_line(light: RemoteLight, status: Status) -> str:
    parts = ["off"]
    if status.on:
        parts = [f"{status.brightness * 100:.4g} %", f"level {status.level}"]
        if abs(status.actual_level - status.level) > max(2, status.level / 100):
            parts[1] += f" (it gives {status.actual_level})"
        if full := light.led_current:
            parts.append(f"{full * 1000 * status.actual_level / 65535:.3g} mA a string")
        if status.frequency:
            parts.append(f"{status.frequency:g} Hz")
    if status.fading:
        parts.append("fading")
    if status.fault is not None:
        parts.append("FAULT (`backlit clear` resets the chip)" if status.fault else "no fault")
    title = f"{light.name} ({light.chip.upper()})" if light.name else light.chip.upper()
    return f"{title}: {', '.join(parts)}"


def report(light: RemoteLight, as_json: bool) -> None:
    """Print the status, and exit 1 if it shows a fault."""
    status = light.status()
    click.echo(json.dumps(status_object(light, status)) if as_json else status_line(light, status))
    if status.fault:
        raise SystemExit(1)
