"""Which modules go to a board, and in what form."""

import subprocess
import sys
from itertools import cycle
from pathlib import Path

import pytest

from backlit_host._base.chips import CHIPS
from backlit_host._deploy._run import install
from backlit_host._deploy.circuitpy import Drive
from backlit_host._deploy.compiler import compiled
from backlit_host._deploy.modules import needs, sources
from backlit_host.boardfile.schema import PLATFORMS, TABLES
from deployment import fill, starter

SOURCE = {
    "backlit/__init__.py": "",
    "backlit/one.py": "from backlit import _core\ndef fade():\n from ._lazy import x",
    "backlit/two.py": "",
    "backlit/_core.py": "if TYPE_CHECKING:\n import backlit._types\nelse:\n import backlit._else",
    "backlit/_lazy.py": "import backlit.sub.deep",
    "backlit/_else.py": "",
    "backlit/_types.py": "",
    "backlit/_dac.py": "def connect():\n from adafruit_mcp4725 import MCP4725",
    "backlit/_key.py": "",
    "backlit/sub/__init__.py": "",
    "backlit/sub/deep.py": "",
    "backlit/sub/micropython.py": "",
    "backlit/sub/circuitpython.py": "",
    "backlit_agent/__init__.py": """
from backlit_agent import _rec
if "analog" in tables:
    import backlit._dac
if "shunt" in tables["sensor"]:
    import backlit._key
""",
    "backlit_agent/_rec.py": "def f():\n import backlit_agent._rec_circuitpython",
    "backlit_agent/_rec_micropython.py": "",
    "backlit_agent/_rec_circuitpython.py": "",
    "backlit_agent/_analog.py": "",
}

# Runs code.py with nothing of backlit's but what is on the drive.
_FROM_THE_DRIVE = """
import runpy, sys
sys.path.insert(0, sys.argv[2])
from virtual_pico import Serial, circuitpython
for name in list(sys.modules):
    if name.partition(".")[0] in ("backlit", "backlit_agent"):
        del sys.modules[name]
sys.path.insert(0, "lib")
with circuitpython(sys.argv[1]) as pico:
    pico.usb_cdc.data = port = Serial(pico, [b"on\\n", b"fade 0.5 0.01\\n", b"clear\\n"])
    try:
        runpy.run_path("code.py")
    except KeyboardInterrupt:
        print(port.sent.split(), pico.violations, sys.modules["backlit"].__file__)
"""


def test_imports_are_followed_as_the_board_would_follow_them(tmp_path):
    fill(tmp_path, SOURCE)
    packages = {name: tmp_path / name for name in ("backlit", "backlit_agent")}
    plain = needs("one", "micropython", packages=packages)
    assert set(SOURCE) - set(plain.modules) == {
        "backlit/two.py",
        "backlit/_types.py",
        "backlit/_dac.py",
        "backlit/sub/circuitpython.py",
        "backlit_agent/_rec_circuitpython.py",
        "backlit_agent/_analog.py",
    }
    analog = needs("one", "micropython", ["analog"], packages=packages)
    added = set(analog.modules) - set(plain.modules)
    assert added == {"backlit/_dac.py", "backlit_agent/_analog.py"}
    assert (plain.libraries, analog.libraries) == ([], ["adafruit_mcp4725"])


def test_a_board_gets_only_its_own_chip_and_platform():
    modules = needs("bd1601", "micropython").modules
    assert {"backlit/bd1601.py", "backlit/_fade.py", "backlit/backends/_pio.py"} <= set(modules)
    strangers = ("bd6142", "backlit/_pwm.py", "circuitpython", "linux", "analog", "sensor")
    assert [path for path in modules if any(word in path for word in strangers)] == []


def test_every_module_is_one_that_some_board_gets():
    """If this fails, a module is imported in a way that `_deploy.modules` cannot see."""
    boards = zip(CHIPS, cycle(PLATFORMS))
    reached = set().union(*(needs(chip, platform, TABLES).modules for chip, platform in boards))
    assert set(sources()) - reached <= {"backlit/_types.py"}


@pytest.mark.parametrize("chip", CHIPS)
def test_what_is_deployed_is_enough_to_run(tmp_path, chip):
    install(starter(chip), Drive(tmp_path))
    support = Path(__file__).parents[2] / "support"
    command = [sys.executable, "-P", "-c", _FROM_THE_DRIVE, chip, support]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    expected = f"[b'ok', b'ok', b'ok'] [] {tmp_path / 'lib/backlit/__init__.py'}\n"
    assert (done.stdout, done.stderr) == (expected, "")


@pytest.mark.parametrize(
    ("mpy", "name"),
    [(0x1306, "x.mpy"), (0x1006, "x.mpy"), (0x1005, "x.py"), (7, "x.py"), (0, "x.py")],
)
def test_a_module_is_compiled_only_for_a_version_that_loads_it(tmp_path, mpy, name):
    fill(tmp_path, {"x.py": "assert 'only in source'\n"})
    files = compiled({"x.py": tmp_path / "x.py"}, mpy)
    assert list(files) == [name]
    assert (b"only in source" in files[name]) == (name == "x.py")  # -O3 drops an assert


@pytest.mark.parametrize(("mpy", "name"), [(0x1306, "x.mpy"), (0x1206, "x.py")])
def test_machine_code_also_needs_the_same_sub_version(tmp_path, mpy, name):
    fill(tmp_path, {"x.py": "@micropython.native\ndef f(): pass\n"})
    assert list(compiled({"x.py": tmp_path / "x.py"}, mpy)) == [name]


def test_source_is_sent_where_there_is_no_compiler(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    fill(tmp_path, {"x.py": "x = 1\n"})
    assert compiled({"x.py": tmp_path / "x.py"}, 0x1306) == {"x.py": b"x = 1\n"}
