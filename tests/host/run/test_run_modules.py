"""What makers' programs use besides pins: a program that a board runs is not blamed here."""

import pytest
from click.testing import CliRunner

from backlit import BacklitError
from backlit_host._cli import cli
from scripts import run, run_clean


def test_micropythons_odds_and_ends(tmp_path):
    _, words = run_clean(
        tmp_path,
        """
        import builtins, os, sys, uctypes, uhashlib, uheapq, umachine, urequests
        @micropython.viper
        def unsigned(x: int) -> uint:
            return uint(x)
        print(os.getcwd(), os.uname()[0], sys.implementation[0], unsigned(-1))
        builtins.print("Pico" in sys.implementation._machine)
        """,
    )
    assert words == ["/", "rp2", "micropython", "4294967295", "True"]


def test_the_real_time_clock_sets_the_date(tmp_path):
    _, words = run_clean(
        tmp_path,
        """
        import machine, time
        time.sleep(5)
        machine.RTC().datetime((2024, 2, 28, 0, 23, 59, 59, 0))
        time.sleep(2)
        print(*machine.RTC().datetime(), time.localtime()[2], time.mktime(time.localtime()))
        """,
        10,
    )
    assert list(map(int, words)) == [2024, 2, 29, 3, 0, 0, 1, 0, 29, 1709164801]


def test_only_circuitpythons_print_takes_flush(tmp_path):
    assert run_clean(tmp_path, "import board; print(1, flush=True)")[1] == ["1"]
    outcome, _ = run(tmp_path, "import machine; print(1, flush=True)")
    assert "TypeError: extra keyword arguments given" in outcome.errors[0]


def test_settings_toml_and_traceback(tmp_path):
    source = """
        import os, supervisor, traceback
        print(repr(os.getenv("LEVEL")), os.getenv("NONE", 3), supervisor.get_setting("LEVEL"))
        try:
            1 / 0
        except Exception as error:
            traceback.print_exception(error)
    """
    assert run_clean(tmp_path, source)[1][:3] == ["None", "3", "None"]
    (tmp_path / "settings.toml").write_text("LEVEL = 5")
    _, words = run_clean(tmp_path, source)
    assert (words[:3], "ZeroDivisionError:" in words) == (["'5'", "3", "5"], True)


def test_buttons_and_knobs_rest_unless_a_file_stands_in(tmp_path):
    source = """
        import board, keypad, rotaryio
        keys = keypad.Keys((board.GP2,), value_when_pressed=False, pull=True)
        knob = rotaryio.IncrementalEncoder(board.GP3, board.GP4)
        print(keys.events.get(), bool(keys.events), knob.position)
    """
    assert run_clean(tmp_path, source)[1] == ["None", "False", "0"]
    outcome, _ = run(tmp_path, source.replace("GP4", "GP2"))
    assert "GP2 in use" in outcome.errors[0]
    (tmp_path / "rotaryio.py").write_text(
        "class IncrementalEncoder:\n def __init__(self, a, b): self.position = 7"
    )
    assert run_clean(tmp_path, source)[1][2] == "7"


@pytest.mark.parametrize(
    ("source", "ending"),
    [
        ("import machine; machine.I2S(0)", "with --firmware FILE.uf2$"),
        (
            "import network; network.WLAN()",
            "leave it out of this run, or put a network.py beside the script",
        ),
    ],
)
def test_a_stand_in_is_advised_only_where_it_would_be_loaded(tmp_path, source, ending):
    with pytest.raises(BacklitError, match=ending):
        run(tmp_path, source)


@pytest.mark.parametrize(
    "option", [("--trace", "x.txt"), ("--trace", "no/x.vcd"), ("--report", "no/x.html")]
)
def test_a_file_that_cannot_be_written_stops_it_before_the_run(tmp_path, monkeypatch, option):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "main.py").write_text("print('ran')")
    wiring = ["--chip", "bd6142", "--pin", "pwm=15"]
    result = CliRunner().invoke(cli, ["run", "main.py", *wiring, *option])
    assert (result.exit_code, result.stdout, "cannot" in result.stderr) == (2, "", True)
