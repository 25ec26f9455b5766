"""Finds the Pico firmware images for the tests that boot one, and skips those tests without."""

import os
from pathlib import Path

import pytest

VARIABLES = {
    "micropython": "BACKLIT_FIRMWARE",
    "circuitpython": "BACKLIT_CIRCUITPYTHON_FIRMWARE",
}


def find_image(config, family="micropython"):
    """The image of a family: `--backlit-firmware` if it is one, or else the environment's."""
    pytest.importorskip("rp2040py", reason="needs backlit's `emulator` extra")
    from backlit_host._emulator._flash import read_image

    given = config.getoption("backlit_firmware", None)
    if given and read_image(Path(given))[1].name == family:
        return Path(given)
    variable = VARIABLES[family]
    if not os.environ.get(variable):
        pytest.skip(f"no {family} image for the Pico: set {variable} to a .uf2 file")
    path = Path(os.environ[variable])
    if read_image(path)[1].name != family:
        raise ValueError(f"{variable} names {path}, which is not {family}")
    return path
