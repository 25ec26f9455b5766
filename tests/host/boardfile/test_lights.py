import json
import re

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.boardfile import BoardFileError, load, load_all, loads, settle

TWO = """
start = "last"
platform = "circuitpython"
supply = { min = "3.3 V", max = "4.2 V" }

[lights.panel]
chip = "bd6586"
frequency = "auto"
pins = { pwm = 15, en1 = 14, en2 = 13 }
leds = { strings = 3, series = 5, vf = "3.2 V", current = "17 mA" }

[lights.keys]
chip = "bd1601"
start = "35%"
supply.max = "5 V"
pins = { en = 10 }
leds = { strings = 4, series = 1, vf = "3.0 V", current = "20 mA" }
"""


@pytest.fixture
def two(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "backlit.toml").write_text(TWO)


def test_each_light_is_a_whole_board_with_what_is_shared(two):
    panel, keys = load_all()
    assert (panel.name, panel.chip, panel.start, panel.supply.max) == (
        "panel",
        "bd6586",
        "last",
        4.2,
    )
    assert (keys.name, keys.pins, keys.start) == ("keys", {"en": 10}, 0.35)
    assert (keys.platform, keys.supply.min, keys.supply.max) == ("circuitpython", 3.3, 5)
    assert keys.options["max_level"] < 65535 * 20.1 / 30
    assert (load(), load(light="Keys")) == (panel, keys)


def test_chip_and_light_settle_which_is_meant(two):
    assert settle("BD1601", None).name == settle(None, None, "keys").name == "keys"
    assert settle("bl9590", None).path is None
    with pytest.raises(ValueError, match="keys is for a bd1601"):
        settle("bd6586", None, "keys")
    with pytest.raises(ValueError, match="is for a bd6586 and a bd1601"):
        settle("bl9590", "backlit.toml")


def test_design_takes_the_light_that_is_named(two):
    result = CliRunner().invoke(cli, ["design", "--light", "keys", "--json"])
    assert json.loads(result.stdout)["chip"] == "bd1601"
    result = CliRunner().invoke(cli, ["design", "--light", "key"])
    assert (result.exit_code, "did you mean keys?" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "en = 10",
            "en = 14",
            "keys], [pins] en: GPIO 14 is already used by [pins] en1 of panel",
        ),
        ('start = "last"', 'chip = "bd6142"', "move it to its light, as in [lights.panel]"),
        ("[lights.keys]", "[pins]", "as in [lights.panel.pins]"),
        ("[lights.keys]", '[lights."key pad"]', "'key pad' cannot name a light"),
        ("[lights.keys]", "[lights]", "[lights] chip belongs to one light"),
        ('start = "35%"', 'platform = "linux"', "different platforms"),
        ('start = "35%"', "start = 35", 'start: 35 is not a light: write "off"'),
        ('start = "last"', "format = 2\nnew = 1", "upgrade backlit"),
        ('chip = "bd1601"', "", "in [lights.keys], chip is missing"),
    ],
)
def test_a_mistake_is_named_with_its_light(old, new, message):
    with pytest.raises(BoardFileError, match=re.escape(message)):
        loads(TWO.replace(old, new))


def test_a_file_of_one_light_has_no_name():
    assert loads('chip = "bd6142"').name == ""
    with pytest.raises(BoardFileError, match="has no name"):
        loads('chip = "bd6142"', "panel")
