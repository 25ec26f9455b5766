"""What a program can rely on: documented names, flags and JSON keys.

Run as a script with the release on PYTHONPATH, it prints tests/release/stored/surface.json.
"""

import inspect
import json
import pkgutil
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

STORED = Path(__file__).parents[1] / "release" / "stored"
BACKLIT = [sys.executable, "-m", "backlit_host"]
CHIPS = ["bd6590", "bd6586", "bl9590", "bd6142", "bd1601"]
DRIVERS = [f"backlit.{chip}:{chip.upper()}" for chip in CHIPS]

_LIGHT = "on off fade poll run clear_fault deinit"
_CLASSES = {
    **dict.fromkeys(DRIVERS, f"() {_LIGHT}"),
    "backlit.bd1601:BD1601": f"() {_LIGHT} resync",
    "backlit.analog:AnalogLight": "()",
    "backlit.sensor:SensedLight": "()",
    "backlit.backends.linux:Backend": "()",
    "backlit_agent:Agent": "() add poll",
    "backlit_agent:Link": "() feed",
    "backlit_host:RemoteLight": f"{_LIGHT} resync status request close",
    "backlit_host.sim:Simulation": "() from_file advance dac sensor patch",
    "backlit_host.bench:Bench": "advance inject heal record current measure plot",
    "backlit_host.bench:Recording": "edges widths levels replay",
    "backlit_host.trace:Trace": "() changes edges pulses save",
    "backlit_host.trace:Change": "()",
    "backlit_host.trace:Run": "()",
    "backlit_host.trace:Block": "()",
    "backlit_host.rules:Checker": "() feed",
    **{f"backlit_host.models.{chip}:Model": "feed advance inject heal" for chip in CHIPS},
    "backlit_host.recording:Analysis": "as_dict",
    "backlit_host.design:Design": "to_dict to_toml write_csv write_html",
    "backlit_host.boardfile:Leds": "()",
    "backlit_host.boardfile:Supply": "()",
}
_FUNCTIONS = {
    "backlit_agent": "main",
    "backlit_host": "connect",
    "backlit_host.rules": "check rules_for",
    "backlit_host.recording": "check load measure save write_report",
    "backlit_host.design": "design select",
    "backlit_host.boardfile": "load loads find",
}
_PACKAGES = "bench boardfile design models recording rules sim trace"
_COMMANDS = (
    "demo init ports deploy set on off fade clear status watch serve run record measure check "
    "design select test"
)
# Each runs in `stored/`, while a simulated board is served.
JSON_COMMANDS = [
    "ports",
    "set 40%",
    "on",
    "off",
    "fade 20% 10ms",
    "clear",
    "status",
    "watch --for 1ms",
    "measure pins.vcd",
    "check pins.vcd --chip bd6142",
    "check pins.vcd --chip bd6142 --pin enable=none",
    "check steps.vcd --chip bd1601",
    "run program.py --for 50ms --board bd6142.toml",
    "design --board bd6142.toml",
    "select --strings 6 --series 8 --vf 3.0-3.4V --current 20mA --supply 7-21V",
]


def exports():
    modules = ["backlit_agent", "backlit_host", *(f"backlit_host.{x}" for x in _PACKAGES.split())]
    names = [f"{module}:{x}" for module in modules for x in pkgutil.resolve_name(module).__all__]
    return ["backlit:BacklitError", "backlit:__version__", *names]


def callables():
    for module, functions in _FUNCTIONS.items():
        yield from (f"{module}:{function}" for function in functions.split())
    for owner, methods in _CLASSES.items():
        yield from (owner if name == "()" else f"{owner}.{name}" for name in methods.split())


def parameters(name):
    """Each parameter's kind and default, in order. A driver's include those of its `**common`."""
    target = pkgutil.resolve_name(name)
    found = dict(inspect.signature(target).parameters)
    if name in DRIVERS:
        for base in target.__mro__[1:-1]:
            for key, each in inspect.signature(base.__init__).parameters.items():
                if each.kind is each.KEYWORD_ONLY:
                    found.setdefault(key, each)
        found = {key: each for key, each in found.items() if each.kind is not each.VAR_KEYWORD}
    return {key: str(each.kind) + _default(each) for key, each in found.items() if key != "self"}


def _default(parameter):
    return "" if parameter.default is parameter.empty else f" = {parameter.default!r}"


def backlit(*arguments):
    done = subprocess.run([*BACKLIT, *arguments], cwd=STORED, capture_output=True, text=True)
    assert done.returncode in (0, 1), done.stderr
    return done.stdout


def flags(command):
    """Each flag in a command's help, and whether it takes a value."""
    found = {}
    for names, value in re.findall(
        r"^  (-[\w-]+(?:, -[\w-]+)*)( \S)?", backlit(command, "-h"), re.M
    ):
        found |= dict.fromkeys(names.split(", "), bool(value))
    return found


def json_keys(command):
    """The path and type of each value that a command prints, such as `light.points[].time_s`."""
    return set(_paths(json.loads(backlit(*command.split(), "--json")), ""))


def _paths(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            # The entries of these tables are results, which may be corrected; their keys are not.
            entry = "*" if path.endswith((".checks", ".figures", ".parts", ".options")) else key
            yield from _paths(inner, f"{path}.{entry}")
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, f"{path}[]")
    if path:
        yield path[1:]
    if isinstance(value, int | float):
        yield f"{path[1:]}: {'boolean' if isinstance(value, bool) else 'number'}"


@contextmanager
def serving(*arguments, environment=None):
    """Yields the port of a `backlit serve --sim`."""
    command = [*BACKLIT, "serve", "--sim", *arguments]
    with subprocess.Popen(
        command, cwd=STORED, env=environment, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


if __name__ == "__main__":
    with serving("--board", "bd6142.toml"):
        surface = {
            "exports": exports(),
            "signatures": {name: parameters(name) for name in callables()},
            "flags": {command: flags(command) for command in _COMMANDS.split()},
            "json": {command: sorted(json_keys(command)) for command in JSON_COMMANDS},
        }
    print(json.dumps(surface, indent=1))
