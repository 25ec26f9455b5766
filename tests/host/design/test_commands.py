import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from backlit_host._base.chips import CHIPS, design_module
from backlit_host._cli import cli
from backlit_host.boardfile.schema import TABLES
from designs import board_text

DOCS = Path(__file__).parents[3] / "docs"
PANEL = ["--strings", "6", "--series", "8", "--vf", "3.0-3.4V", "--current", "20mA"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, text=None):
    if text is not None:
        Path("backlit.toml").write_text(text)
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


def test_the_table_shows_value_limit_and_margin():
    result = run("design", text=board_text("bd6142"))
    assert result.exit_code == 0
    assert re.search(r"riset +36 kΩ +±1 % +chosen", result.stdout)
    assert re.search(r"Supply, highest +15 V +≤ 27 V +\+44 % +pass", result.stdout)


def test_json():
    result = run("design", "--json", text=board_text("bd6142", leds={"strings": 6}))
    found = json.loads(result.stdout)
    assert (result.exit_code, found["problems"], len(found["warnings"])) == (0, [], 1)
    assert (found["parts"]["riset"]["value"], found["led_current_a"]) == (36000, 0.02)
    assert found["checks"]["supply_max"]["margin"] == pytest.approx(12 / 27)


@pytest.mark.parametrize("flags", [[], ["--json"], ["--toml"]])
def test_a_design_that_fails_exits_1_and_says_why(flags):
    result = run("design", *flags, text=board_text("bd6586", leds={"series": 8}))
    assert result.exit_code == 1
    assert "at most 7 of these LEDs" in " ".join(result.output.split())


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["design"], None, "backlit init"),
        (["design"], 'chip = "bd6142"', "a design needs [leds] strings"),
        (["design", "--json", "--toml"], None, "give one"),
        (["design", "--csv", "backlit.toml"], board_text("bd1601"), "is not a parts list"),
        (["design", "--report", "no/such.html"], board_text("bd1601"), "no folder"),
        (["select", *PANEL], None, "give --supply"),
        (["select", *PANEL, "--supply", "12A"], None, "--supply: '12A' is a current"),
        (["select", *PANEL[:-1], "20", "--supply", "12"], None, 'did you mean "20 mA"'),
    ],
)
def test_what_cannot_be_done_exits_2(arguments, text, message):
    result = run(*arguments, text=text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert text is None or Path("backlit.toml").read_text() == text


@pytest.mark.parametrize("chip", CHIPS)
def test_the_parts_list_stays_text_in_a_spreadsheet(chip):
    run("design", "--csv", "parts.csv", text=board_text(chip))
    assert Path("parts.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open("parts.csv", encoding="utf-8-sig", newline="") as file:
        rows = {row["Reference"]: row for row in csv.DictReader(file)}
    assert rows["chip"]["Value"].startswith(chip.upper())
    assert re.fullmatch(r"[\d.]+ µF", rows["cout"]["Value"])
    assert re.match(r"≥ [\d.]+ V", rows["cout"]["Ratings"])
    assert (rows["cout"]["Designators"][0], rows["cout"]["Quantity"]) == ("C", "1")
    cells = [cell for row in rows.values() for key, cell in row.items() if key != "Quantity"]
    assert [cell for cell in cells if re.match(r"[-+=@]|[\d.,/:eE %-]+$", cell)] == []


@pytest.mark.parametrize("chip", CHIPS)
def test_the_report_draws_every_component(chip):
    dac = 3.3 if {"rdac", "rabc_top"} & set(design_module(chip).PARTS) else None
    Path("<b>.toml").write_text(board_text(chip, design={"dac": dac}))
    result = run("design", "--board", "<b>.toml", "--report", "out.html", "--json")
    page = Path("out.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;.toml" in page
    assert "<script" not in page
    found = json.loads(result.stdout)
    assert page.count('class="gauge"') == len(found["checks"])
    drawing = ElementTree.fromstring(re.search(r"<svg.*</svg>", page, re.DOTALL)[0])
    keys = design_module(chip).PARTS
    components = {
        name for name, part in found["parts"].items() if part["unit"] and not keys[name].rates
    }
    assert components <= set(drawing.itertext())


def test_select_says_why_not():
    result = run("select", *PANEL, "--supply", "7-21V")
    words = " ".join(result.stdout.split())
    assert result.exit_code == 0
    assert re.findall(r"(\w+) \([^)]*\): fits", words) == ["BL9590", "BD6142"]
    assert "Supply, highest: 21 V is above the limit of 5.5 V" in words
    assert "Current sinks used: 6 is above the limit of 4" in words
    assert "LEDs in series: 8 is above the limit of 1" in words


@pytest.mark.parametrize(
    ("arguments", "fits"),
    [
        ([], {"bl9590", "bd6142"}),
        (["--chip-supply", "5V"], {"bl9590", "bd6142", "bd6590"}),
        (["--chip-supply", "3V3", "--supply", "21V..7V"], {"bl9590", "bd6142"}),
        (["--strings", "4", "--series", "1", "--supply", "3 to 4.2 V"], {"bd1601"}),
        (["--strings", "4", "--series", "6", "--supply", "3.6"], {"bd6586"}),
        (["--series", "14"], {"bl9590"}),
        (["--strings", "12"], set()),
    ],
)
def test_select_takes_the_rest_from_the_board_file(arguments, fits):
    result = run("select", "--json", *arguments, text=board_text("bl9590"))
    found = json.loads(result.stdout)
    assert (set(found["fits"]), result.exit_code) == (fits, 0 if fits else 1)
    assert {chip for chip in CHIPS if found["chips"][chip]["problems"]} == set(CHIPS) - fits


@pytest.mark.parametrize(
    ("load", "chip", "joined"),
    [
        (["1", "4", "20mA", "3.0-4.2V"], "bd6586", 2),  # which runs two sinks at least
        (["2", "6", "80mA", "5V"], "bd6590", 3),
        (["3", "4", "20mA", "3.0-4.2V"], "bd6586", 1),
    ],
)
def test_select_joins_sinks_where_that_makes_a_chip_fit(load, chip, joined):
    flags = zip(("--strings", "--series", "--current", "--supply"), load, strict=True)
    arguments = ["select", "--vf", "3.0-3.3V", *(word for pair in flags for word in pair)]
    found = json.loads(run(*arguments, "--json").stdout)
    assert (found["fits"], found["chips"][chip]["sinks_per_string"]) == ([chip], joined)
    assert (f"fits, with [leds] sinks_per_string = {joined}" in run(*arguments).stdout) == (
        joined > 1
    )


def test_the_manual_lists_every_key():
    page = (DOCS / "board-file.md").read_text(encoding="utf-8")
    keys = {key for chip in CHIPS for key in design_module(chip).PARTS}
    keys |= {key for table in ("leds", "supply", "design") for key in TABLES[table]}
    assert {key for key in keys if f"`{key}`" not in page} == set()
