"""The host side of backlit: serial client, simulator, datasheet rules and design tools."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from backlit_host._link.client import RemoteLight, Status, connect
    from backlit_host._link.errors import LinkError

__all__ = ["LinkError", "RemoteLight", "Status", "connect"]


def __getattr__(name: str) -> Any:
    # Loaded on use, so that the pytest plugin costs other projects nothing.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("backlit_host._link.client"), name)
