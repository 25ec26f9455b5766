"""Folders that are not Python packages: inside an installed wheel, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_CHECKOUT = {"boot": "board/boot", "hil": "hil"}


def resource(name: str) -> Path:
    """The folder of the boards' start-up files ("boot") or of the bench suite ("hil")."""
    checkout = _PACKAGE.parents[1]
    for folder in _PACKAGE / "_data" / name, checkout / _IN_CHECKOUT[name]:
        if folder.is_dir():
            return folder
    raise FileNotFoundError(f"this installation has no {name} folder: install backlit again")
