"""One module for each platform. `backlit._types.Backend` says what they provide."""

import sys

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any


def _default() -> "Any":
    name = sys.implementation.name
    name = __name__ + "." + ("linux" if name == "cpython" else name)
    __import__(name)
    return sys.modules[name]
