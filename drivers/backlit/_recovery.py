"""Clearing a fault, on request or a bounded number of times by itself. It loads on first use."""

from . import BacklitError
from ._light import whole

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._fault import Monitor
        from ._light import Light

_RETRY_MS = 100


def allow(light: "Light", retries: int) -> None:
    if whole("retries", retries, 0, 1000) and light._strapped:
        raise ValueError("retries needs the %s pin" % light._strapped)
    light._retries = light._retries_left = int(retries)


def clear(light: "Light") -> None:
    light._check()
    if light._strapped:
        raise BacklitError("clear_fault needs the %s pin" % light._strapped)
    light._retries_left = light._retries
    reset(light)


def retry(light: "Light", monitor: "Monitor") -> int:
    """Spend a retry once the fault has lasted long enough. Returns the milliseconds until then."""
    wait_ms = monitor._left(_RETRY_MS)
    if not wait_ms:
        light._retries_left -= 1
        reset(light)
    return wait_ms


def reset(light: "Light") -> None:
    level = light._down()
    if light._monitor:
        light._monitor.faulted = False
    light._set(level)
