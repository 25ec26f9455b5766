"""Read, write, measure and check recordings of a chip's pins.

Names load on first use, so that saving a VCD does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from backlit_host.recording._analysis import Analysis, check
    from backlit_host.recording._measure import Measurement, measure
    from backlit_host.recording._report import write_report
    from backlit_host.recording.light import judge_light
    from backlit_host.trace.formats.load import load
    from backlit_host.trace.formats.save import save

__all__ = [
    "Analysis",
    "Measurement",
    "check",
    "judge_light",
    "load",
    "measure",
    "save",
    "write_report",
]

_MODULES = {
    "Analysis": "recording._analysis",
    "Measurement": "recording._measure",
    "check": "recording._analysis",
    "judge_light": "recording.light",
    "load": "trace.formats.load",
    "measure": "recording._measure",
    "save": "trace.formats.save",
    "write_report": "recording._report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"backlit_host.{_MODULES[name]}"), name)
