"""The agent as a board's main program: build the driver from its settings, then serve USB."""

import json
import sys

from backlit import BacklitError
from backlit_agent._link import Link
from backlit_agent.commands import Agent
from backlit_agent.inject import Injector
from backlit_agent.record import on_this_board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETTINGS_FORMAT = 1
_LONGEST_WAIT_MS = 10  # a fault that an interrupt has seen waits at most this long for a poll


def _module(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def build(settings: "dict[str, Any]", platform: "Any") -> "Any":
    """The driver that the settings describe. `platform.pin` turns a GPIO number into a pin."""
    if settings["format"] > SETTINGS_FORMAT:
        raise ValueError("the settings are newer than this agent: deploy again")
    keywords = {name: platform.pin(gpio) for name, gpio in settings["pins"].items()}
    keywords.update(settings["options"])
    chip = settings["chip"]
    light = getattr(_module("backlit." + chip), chip.upper())(**keywords)
    tables = settings.get("tables", {})
    if "analog" in tables or "sensor" in tables:
        from backlit_agent.devices import Buses, attach

        return attach(light, tables, Buses(platform).find)
    return light


def serve(agent: Agent, port: "Any") -> None:
    """Answer requests for ever. `port.read(ms)` gives what arrives within that time, or b""."""
    link = Link(agent)
    while True:
        due = agent.poll()
        data = port.read(_LONGEST_WAIT_MS if due is None or due > _LONGEST_WAIT_MS else due)
        if data:
            reply = link.feed(data)
            if reply:
                port.write(reply)


def run(path: str) -> None:
    platform = _module("backlit_agent._" + sys.implementation.name)
    light = injector = recording = None
    try:
        try:
            with open(path) as file:
                settings = json.load(file)
            faults = settings.get("tables", {}).get("faults", {})
            injector = Injector({name: platform.pin(gpio) for name, gpio in faults.items()})
            light = build(settings, platform)
            agent = Agent(
                light, {"board": platform.board_id(), "led_current": settings.get("led_current")}
            )
            injector.offer(agent)
            recording = on_this_board(settings["pins"], settings["options"].get("invert", ()))
            if recording:
                agent.add("record", recording.command, 0, 2)
        except (BacklitError, ImportError, KeyError, OSError, TypeError, ValueError) as error:
            agent = Agent(None, problem="%s: %s: %s" % (path, type(error).__name__, error))
        serve(agent, platform.Port())
    finally:
        try:
            if light:
                light.deinit()
        finally:
            for extra in injector, recording:
                if extra:
                    extra.close()
