"""What the tests of `backlit deploy` share."""

from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.boardfile import loads
from backlit_host.boardfile.template import template

BOOT_OUT = "Adafruit CircuitPython 10.2.1 on 2026-05-01; Raspberry Pi Pico\r\nUID:{}\r\n"


def starter(chip="bd6142", platform="circuitpython"):
    """The board that `backlit init` describes."""
    return loads(template(chip, platform))


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def fill(folder, files):
    folder.mkdir(exist_ok=True)
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
