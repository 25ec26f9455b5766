"""Read, write, measure and check recordings of a chip's pins.

Names load on first use, so that saving a VCD does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from backlit_host.recording._load import load
    from backlit_host.recording._measure import Measurement, measure
    from backlit_host.recording._save import save

__all__ = ["Measurement", "load", "measure", "save"]

_MODULES = {
    "Measurement": "_measure",
    "load": "_load",
    "measure": "_measure",
    "save": "_save",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
