"""The agent's commands: a fixed table with checked arguments."""

import sys

from backlit import BacklitError, __version__
from backlit.ticks import sooner
from backlit_agent._timeouts import Timeouts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Command = tuple[Callable[..., "str | None"], int, int]

PROTOCOL = 1
_LONGEST_TIMEOUT_MS = 86400000
_AFTER_AN_ERROR_MS = 100
_START_S = 0.2
_SWITCHES = ("on", "off")
_CAPS = ("max_step", "max_level")  # which a client cannot raise above the board's own
_SETTERS = ("level", "brightness", "step", "fade")  # which set the light when given a value


def number(text: str) -> "int | float":
    """A whole number, a decimal, or a percentage as a share of 1."""
    if text.isdigit():
        return int(text)
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ValueError("%r is not a number" % text)


def field(name: str, value: object) -> str:
    if value is None:
        return name + "=none"
    if isinstance(value, bool):
        return name + ("=true" if value else "=false")
    return "%s=%.7g" % (name, value) if isinstance(value, float) else "%s=%s" % (name, value)


class Agent:
    """Serves one driver. `identity` adds to what `hello` says.

    Where the driver could not be built, pass None and the `problem`: the agent then gives it as
    the answer to every command, so that the host can show it.
    """

    log: "Callable[[str], object] | None" = None  # is told of faults, errors and timeouts

    def __init__(
        self, light: "Any", identity: "dict[str, object] | None" = None, problem: str = ""
    ) -> None:
        self.light = light
        self.identity = identity or {}
        self._problem = problem
        self._failure = ""  # from the last poll that raised, until `status` has told of it
        self._faults = 0
        self._client = ""  # whose request is running
        self._pause: Any = None  # the driver's paused(), while it is entered
        self._pausers: set[str] = set()  # the clients for whom it is
        self._memory: Any = None  # of the last light, if it is to come back
        self._commands: dict[str, Command] = {}
        if light is None:
            return
        self._timeouts = Timeouts(light._backend)
        self._on_fault = light.on_fault
        light.on_fault = self._count_fault
        self._driver = getattr(light, "driver", light)
        light.on_error = self._fail
        self._caps = {name: getattr(light, name) for name in _CAPS if hasattr(light, name)}
        self.add("hello", self._hello)
        self.add("status", self._status)
        self.add("on", light.on)
        self.add("off", light.off)
        self.add("fade", lambda to, seconds: light.fade(number(to), number(seconds)), 2, 2)
        self.add("target", lambda: field("target", light.target))
        self.add("pause", self._begin_pause)
        self.add("resume", lambda: self._end_pause(self._client))
        self.add("clear", light.clear_fault)
        self.add("timeout", self._timeout, 0, 1)
        self.add("help", lambda: "commands=" + ",".join(sorted(self._commands)))
        self.add("bye", lambda: None)
        if hasattr(type(light), "current"):
            self.add("current", lambda: field("current", light.current))
        if hasattr(light, "auto"):
            self.add("auto", lambda: field("auto", light.auto))
        if hasattr(light, "resync"):
            self.add("resync", light.resync)
        for name, kind in self._driver.SETTINGS.items():
            self._add_setting(name, kind)

    def add(
        self, name: str, function: "Callable[..., str | None]", least: int = 0, most: int = 0
    ) -> None:
        """Offer a command. `function` takes its arguments as text, and returns fields or None."""
        self._commands[name] = (function, least, most)

    def start(self, start: "str | float | None", path: str) -> None:
        """Fade to a board file's `start`. "last" is remembered in the file at `path`."""
        if start == "last":
            from backlit.memory import Memory

            self._memory = Memory(path, "brightness", 0, self.light._backend, self._fail)
            start = self._memory.value or 1
        if start and start != "off":
            self.light.fade(start, _START_S)

    def save(self) -> None:
        """Write the last light now, if it is remembered and has changed."""
        if self._memory:
            self._memory.save()

    def execute(self, words: "list[str]", client: str = "") -> str:
        """Run one client's request. The result starts with `ok`, or with `err` and a code."""
        if self.light is None:
            return "err setup " + _one_line(self._problem)
        name = words[0].lower() if words else ""
        command = self._commands.get(name)
        if not command:
            return "err command unknown here; help lists the commands"
        function, least, most = command
        if not least < len(words) <= most + 1:
            return "err syntax %s takes %d to %d arguments" % (words[0], least, most)
        self._client = client
        try:
            fields = function(*words[1:])
        except Exception as error:
            self._timeouts.heard(client, False)
            return _refusal(error)
        took_the_light = name in (_SETTERS if len(words) > 1 else _SWITCHES)
        self._timeouts.heard(client, took_the_light)
        if took_the_light and self._memory and self.light.target:  # a board never wakes up black
            self._memory.note(self.light.target)
        return "ok " + fields if fields else "ok"

    def poll(self) -> "int | None":
        """Poll the driver and the hosts' timeouts. Returns as the driver's `poll()` does.

        An error is kept for the next `status`. It stops neither the caller's loop nor a timeout.
        """
        if self.light is None:
            return None
        try:
            due = self.light.poll()
        except Exception as error:
            due = self._fail(error)
        if self._memory:
            due = sooner(due, self._memory.poll())
        left = self._timeouts.left_ms()
        return self._time_out() if left == 0 else sooner(due, left)

    def _time_out(self) -> int:
        try:
            if self.light.is_on or self.light.fading:
                self.light.off()
                self._tell("a host with a timeout fell silent: the light is off")
        except Exception as error:
            return self._fail(error)
        self._timeouts.spend()
        return 0

    def _leave(self, client: str) -> None:
        if self.light is not None:
            self._timeouts.leave(client)
            try:
                if client:
                    self._end_pause(client)
            except Exception as error:
                self._fail(error)

    def _begin_pause(self) -> None:
        if not self._pause:
            pause = self.light.paused()
            pause.__enter__()
            self._pause = pause
        self._pausers.add(self._client)

    def _end_pause(self, client: str) -> None:
        self._pausers.discard(client)
        if self._pause and not self._pausers:
            pause, self._pause = self._pause, None
            pause.__exit__(None, None, None)

    def _fail(self, error: Exception) -> int:
        failure = _one_line(error if isinstance(error, (BacklitError, OSError)) else repr(error))
        if failure != self._failure:
            self._failure = failure
            self._tell("error: " + failure)
        return _AFTER_AN_ERROR_MS

    def _tell(self, event: str) -> None:
        if self.log:
            self.log(event)

    def _add_setting(self, name: str, kind: type) -> None:
        light = self.light

        def setting(text: str = "") -> "str | None":
            if not text:
                return field(name, getattr(light, name))
            # A word in a number's place is for the driver to take or refuse.
            value = text if kind is str or text.isalpha() else number(text)
            if name in self._caps and number(text) > self._caps[name]:
                cap = self._caps[name]
                raise ValueError("%s cannot pass the board's own cap of %d" % (name, cap))
            setattr(light, name, None if text.lower() == "none" else value)
            return None

        self.add(name, setting, 0, 1)

    def _count_fault(self, light: "Any") -> None:
        self._faults += 1
        self._tell("fault %d: the chip has pulled its fault pin low" % self._faults)
        if self._on_fault:
            self._on_fault(light)

    def _hello(self) -> str:
        runtime = sys.implementation
        identity = {
            "protocol": PROTOCOL,
            "version": __version__,
            "chip": type(self._driver).__name__.lower(),
            "runtime": runtime.name + "-%d.%d.%d" % tuple(runtime.version[:3]),
            "curve": self.light.curve,
            "faults": self._faults,
        }
        identity.update(self.identity)
        return " ".join(field(name, value) for name, value in identity.items())

    def _status(self) -> str:
        self.poll()
        failure, self._failure = self._failure, ""
        if failure:
            raise BacklitError(failure)
        light = self.light
        names = ("brightness", "level", "actual_level", "frequency", "fading", "fault")
        fields = [field(name, getattr(light, name)) for name in names]
        return " ".join([field("on", light.is_on)] + fields + [field("faults", self._faults)])

    def _timeout(self, text: str = "") -> "str | None":
        if not text:
            return field("timeout", self._timeouts.limit_ms(self._client) / 1000)
        seconds = number(text)
        if not 0 <= seconds <= _LONGEST_TIMEOUT_MS // 1000:
            raise ValueError("timeout must be 0 (none) to %d s" % (_LONGEST_TIMEOUT_MS // 1000))
        self._timeouts.set(self._client, max(int(seconds * 1000), int(seconds > 0)))
        return None


def _refusal(error: Exception) -> str:
    if isinstance(error, ValueError):
        return "err value " + _one_line(error)
    if isinstance(error, (BacklitError, OSError)):
        return "err hardware " + _one_line(error)
    return "err internal " + _one_line(repr(error))


def _one_line(message: object) -> str:
    return "".join(c if " " <= c <= "~" and c != "*" else " " for c in str(message)[:400])
