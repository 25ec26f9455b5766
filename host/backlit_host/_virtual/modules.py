"""What a firmware's modules are made of."""

from operator import index
from types import ModuleType
from typing import Any

from backlit_host._virtual.cpu import Cpu

_NOT_IN_THE_EMULATOR = (
    "_thread bluetooth network ntptime requests socket ssl urequests usocket wifi"
)


def module(name: str, /, **attributes: Any) -> ModuleType:
    made = ModuleType(name)
    vars(made).update(attributes)
    return made


def integer(value: Any) -> int:
    """A board takes no float where it wants an integer."""
    try:
        return index(value)
    except TypeError:
        raise TypeError(f"can't convert {type(value).__name__} to int") from None


def absent(error: Exception, reason: str) -> Exception:
    """Marks an error that the user's own board may not raise. The program can catch it; if it does
    not, the run could not be made.
    """
    vars(error)["not_simulated"] = reason
    return error


class Unsimulated:
    """A part of the firmware that can be imported and named, but ends the run when it is used.

    `stand_in` is the module that a file of the user's may replace, if there is one.
    """

    def __init__(self, cpu: Cpu, name: str, stand_in: str = "") -> None:
        self._cpu, self._name, self._stand_in = cpu, name, stand_in

    def __getattr__(self, name: str) -> "Unsimulated":
        if name.startswith("__"):
            raise AttributeError(name)
        return Unsimulated(self._cpu, f"{self._name}.{name}", self._stand_in)

    def __call__(self, *_: object, **__: object) -> Any:
        reason = f"{self._name} is not simulated: "
        if self._name.partition(".")[0] in _NOT_IN_THE_EMULATOR.split():
            reason += "leave it out of this run"
        else:
            reason += "run it on real firmware with --firmware FILE.uf2"
        if self._stand_in:
            reason += f", or put a {self._stand_in}.py beside the script to stand in for it"
        self._cpu.refuse(reason)

    __getitem__ = __setitem__ = __bool__ = __len__ = __or__ = __mro_entries__ = __call__
    __iter__ = __index__ = __add__ = __lshift__ = __ror__ = __enter__ = __exit__ = __call__


def unsimulated(cpu: Cpu, names: str, inside: str = "") -> dict[str, Any]:
    """Whole modules, or parts of the one that they are `inside`, by name."""
    if inside:
        return {name: Unsimulated(cpu, f"{inside}.{name}") for name in names.split()}
    return {name: Unsimulated(cpu, name, stand_in=name) for name in names.split()}
