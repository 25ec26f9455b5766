"""Faults on a real board: a spare GPIO drives a relay or transistor, high while the fault lasts."""

from backlit import backends

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlit._types import Backend
    from backlit_agent.commands import Agent


def describe(faults: "dict[str, list[int]]") -> str:
    """The reply to `faults`, given the strings that each can strike, where it is known."""
    fields = ["faults=" + ",".join(sorted(faults))]
    for name, strings in sorted(faults.items()):
        if strings:
            fields.append("%s=%s" % (name, ",".join(str(n) for n in sorted(strings))))
    return " ".join(fields)


class Injector:
    """`pins` is the board file's [faults] table. A key is a fault, or a fault and its string."""

    def __init__(self, pins: "dict[str, Any]", backend: "Backend | None" = None) -> None:
        self._writes: dict[tuple[str, int], Callable[[int], object]] = {}  # string 0: not stated
        self._pins: list[Any] = []
        if not pins:
            return
        self._backend: Backend = backend or backends._default()
        try:
            for key, pin in self._backend.bind(self, pins).items():
                name, string = key.rsplit("_", 1)
                fault = (name, int(string)) if string.isdigit() else (key, 0)
                self._writes[fault] = self._backend.output(pin)
                self._pins.append(pin)
        except BaseException:
            self._writes = {}  # all are low, and the backend may have let them go
            self.close()
            raise

    def offer(self, agent: "Agent") -> None:
        agent.add("inject", self._inject, 1, 2)
        agent.add("heal", self._heal, 0, 1)
        agent.add("faults", self._faults)

    def close(self) -> None:
        self._heal()
        self._writes = {}
        while self._pins:
            self._backend.release(self._pins.pop())

    def _inject(self, name: str, string: str = "") -> None:
        wired = self._strings(name)
        for number in wired:
            if string in ("", str(number or 1)):
                self._writes[name, number](1)
                return
        raise ValueError("[faults] in the board file has no GPIO for %s_%s" % (name, string))

    def _heal(self, name: str = "") -> None:
        for fault in [(name, n) for n in self._strings(name)] if name else self._writes:
            self._writes[fault](0)

    def _faults(self) -> str:
        return describe({name: [n for n in self._strings(name) if n] for name, _ in self._writes})

    def _strings(self, name: str) -> "list[int]":
        strings = sorted(string for fault, string in self._writes if fault == name)
        if not strings:
            raise ValueError("[faults] in the board file has no GPIO for %s" % name)
        return strings
