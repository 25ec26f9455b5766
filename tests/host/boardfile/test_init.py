import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit_host import boardfile
from backlit_host._base.chips import CHIPS, driver_class
from backlit_host._cli import cli
from backlit_host.boardfile.wiring import wiring
from backlit_host.design import design
from backlit_host.sim import Simulation


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return CliRunner().invoke(cli, ["init", *arguments])


@pytest.mark.parametrize("platform", ["micropython", "circuitpython", "linux"])
@pytest.mark.parametrize("chip", CHIPS)
def test_the_file_works_as_it_is(chip, platform):
    assert init(chip.upper(), "--platform", platform).exit_code == 0
    board = boardfile.load()
    pins = driver_class(chip).PINS
    assert (board.chip, board.platform, set(board.pins)) == (chip, platform, set(pins))
    assert board.pins[pins[0]] == (18 if platform == "linux" else 15)
    result = design(board)
    assert result.problems + result.warnings == []

    sim = Simulation.from_file()
    sim.light.on()
    sim.advance(0.1)
    assert sim.chip.current == pytest.approx(board.leds.current)
    assert sim.violations == []


@pytest.mark.parametrize("chip", CHIPS)
def test_every_commented_key_works_too(chip):
    init(chip)
    path = Path("backlit.toml")
    text, count = re.subn(r"(?m)^# (\w+ = )", r"\1", path.read_text())
    assert count >= 4
    path.write_text(text)
    assert design(boardfile.load()).ok
    assert Simulation.from_file().light.level == 0


def test_a_file_is_replaced_only_on_request():
    path = Path("backlit.toml")
    path.write_text("mine")
    refused = init("bd6142")
    assert (refused.exit_code, path.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert init("nonsense", "--force").exit_code == 2
    assert path.read_text() == "mine"
    assert init("bd6142", "--force").exit_code == 0
    assert boardfile.load().chip == "bd6142"


def test_the_wiring_is_printed():
    output = init("bd6590", "--platform", "linux", "--board", "pi.toml").stdout
    assert re.search(r"PWMDRV +\| GPIO18 \(pin 12\)", output)
    assert re.search(r"RSTB .* 100 kΩ to ground", output)
    assert re.search(r"FAILFLAG +\| GPIO25 \(pin 22\).* 47 kΩ", output)
    assert Path("pi.toml").exists()


def test_strapped_pins_show_their_rail():
    wires = wiring(boardfile.loads('chip = "bl9590"\npins.brt = 2'))
    assert [(wire.label, wire.to) for wire in wires] == [
        ("BRT", "GP2"),
        ("/SHDN", "tied high, to IN"),
        ("ENA", "tied low"),
    ]
