import json
from pathlib import Path
from textwrap import dedent

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.recording import load

EXAMPLES = sorted(
    path
    for platform in ("micropython", "circuitpython")
    for path in (Path(__file__).parents[3] / "examples" / platform).glob("*.py")
)
WIRING = ["--chip", "bd6142", "--pin", "pwm=15", "--pin", "enable=GP14"]
RAW = """
    from machine import Pin, PWM
    import time
    pwm = PWM(Pin(15), freq=%d, duty_u16=65535)
    Pin(14, Pin.OUT, value=1)
    time.sleep_ms(20)
    pwm.duty_u16(32768)
"""
WATCHER = """
    import time
    from backlit.bd6142 import BD6142
    light = BD6142(pwm=15, enable=14, fault=13, on_fault=lambda _: print("at", time.ticks_ms()))
    light.brightness = 1
    while True:
        light.poll()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(source, *arguments):
        Path("main.py").write_text(dedent(source))
        return CliRunner().invoke(cli, ["run", "main.py", *arguments], catch_exceptions=False)

    return run


def test_there_are_examples():
    assert len(EXAMPLES) >= 10


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_example_runs_clean_and_lights_its_chip(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(cli, ["run", str(example), "--json"])
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    assert (found["violations"], found["warnings"], found["errors"]) == ([], [], [])
    assert found["platform"] == example.parent.name
    assert found["light"]["mean_output"] > 0.005


def test_a_program_without_our_drivers_passes_and_leaves_its_files(run):
    result = run(RAW % 1000, *WIRING, "--for", "1s", "--trace", "t.vcd", "--report", "r.html")
    assert result.exit_code == 0, result.output
    assert "pwm = GP15" in result.stdout
    assert len(list(load("t.vcd").pulses("pwm"))) == pytest.approx(980, abs=2)
    assert "main.py" in Path("r.html").read_text(encoding="utf-8")


def test_a_violation_exits_1(run):
    result = run(RAW % 100_000, *WIRING, "--json")
    assert result.exit_code == 1
    assert [found["pin"] for found in json.loads(result.stdout)["violations"]] == ["pwm"]


def test_the_board_file_gives_the_wiring(run):
    Path("backlit.toml").write_text("chip = 'bd6142'\n[pins]\npwm = 15\nenable = 14")
    assert json.loads(run(RAW % 1000, "--json").stdout)["output"] == pytest.approx(0.5, abs=0.01)
    assert "never lit" in run(RAW % 1000, "--pin", "enable=2").stdout


def test_an_injected_fault_reaches_the_programs_handler(run):
    result = run(WATCHER, "--for", "0.5", "--inject", "led_short:2@200ms", "--json")
    assert result.exit_code == 0
    assert 200 <= int(result.stderr.removeprefix("at")) <= 210
    assert json.loads(result.stdout)["finished_s"] is None


def test_a_fault_can_end(run):
    lit = [
        json.loads(run(RAW % 1000, *WIRING, "--inject", fault, "--json").stdout)["output"]
        for fault in ("under_voltage@1s", "under_voltage@1s..2s")
    ]
    assert lit == pytest.approx([0, 0.5], abs=0.01)


def test_an_exception_shows_the_programs_frames_alone(run):
    Path("helper.py").write_text("def dim(light):\n    light.brightness = 2\n")
    result = run(
        """
        import helper
        from backlit.bd1601 import BD1601
        try:
            helper.dim(BD1601(en=15))
        except ValueError as error:
            raise RuntimeError("no light") from error
        """
    )
    assert result.exit_code == 1
    files = [line.split('"')[1] for line in result.stderr.splitlines() if "File" in line]
    assert files == ["main.py", "helper.py", "main.py"]
    assert result.stderr.endswith("RuntimeError: no light\n")


@pytest.mark.parametrize(
    ("source", "message"),
    [("def f(:", "SyntaxError"), ("import backlit.bd9", "no module named"), ("\0", "null")],
)
def test_a_program_that_cannot_start_exits_1(run, source, message):
    result = run(source, "--json")
    assert (result.exit_code, json.loads(result.stdout)["ok"]) == (1, False)
    assert message in result.stderr
    assert "backlit_host" not in result.stderr


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (RAW % 1000, [], "--chip bd6142 --pin pwm=GPIO"),
        (RAW % 1000, ["--pin", "pwm=15"], "--pin needs --chip"),
        (RAW % 1000, [*WIRING, "--pin", "enabel=3"], "did you mean enable"),
        (RAW % 1000, [*WIRING, "--pin", "fault=40"], "GPIO 40"),
        (RAW % 1000, [*WIRING, "--pin", "fault=15"], "already"),
        (RAW % 1000, [*WIRING, "--for", "0"], "--for must be above 0"),
        (RAW % 1000, [*WIRING, "--trace", "main.py"], "cannot write main.py"),
        (RAW % 1000, [*WIRING, "--inject", "led_short"], "led_short@2s"),
        (RAW % 1000, [*WIRING, "--inject", "led_short@9s"], "raise --for"),
        (RAW % 1000, [*WIRING, "--inject", "led_short@2s..1s"], "ends before"),
        (RAW % 1000, [*WIRING, "--inject", "fire@1s"], "no fault 'fire'"),
        (WATCHER, ["--inject", "led_short:9@1s"], "no string 9"),
        (WATCHER, ["--chip", "bd1601"], "main.py, line 4: this builds a BD6142"),
        (WATCHER, WIRING, "puts fault on GP13, but it is not wired"),
        ("import rp2\ntry:\n rp2.StateMachine(0)\nexcept: pass", [], "line 3: rp2.StateMachine is"),
        ("import board, countio\ncountio.Counter(board.GP1)", [], "countio.Counter is not simul"),
        (RAW % 1000, [*WIRING, "--input", "GP5"], "write it like GP5=0@1s"),
        (RAW % 1000, [*WIRING, "--input", "GP5=2@1s"], "--input GP5=2@1s"),
        (RAW % 1000, [*WIRING, "--input", "GP5=1.2V"], "only GP26 to GP29"),
        (RAW % 1000, [*WIRING, "--input", "GP27=5V"], "takes 0 to 3.3 V"),
        (RAW % 1000, [*WIRING, "--input", "GP31=1"], "no GP31"),
        (RAW % 1000, [*WIRING, "--input", "GP5=0@7s"], "raise --for"),
        (RAW % 1000, [*WIRING, "--input", "temperature=hot"], "degrees Celsius"),
        (RAW % 1000, [*WIRING, "--input", "GP14=0"], "that is bd6142's enable"),
        (WATCHER, ["--input", "GP13=0@1s"], "that is bd6142's fault"),
        (WATCHER, ["--for", "10ms", "--inject", "keys.led_short@1ms"], "no light 'keys'"),
        (RAW % 1000, [*WIRING, "--light", "keys"], "no light 'keys'"),
        (RAW % 1000, [*WIRING, "--i2c", "0x90=none"], "0x08 to 0x77"),
        (RAW % 1000, [*WIRING, "--i2c", "ten=none"], "no address"),
        (RAW % 1000, [*WIRING, "--i2c", "0x10=none", "--i2c", "16=none"], "twice"),
        (RAW % 1000, [*WIRING, "--i2c", "0x10=sensor.py"], "FILE.py:NAME"),
        (RAW % 1000, [*WIRING, "--i2c", "0x10=sensor.py:S"], "cannot load sensor.py:S"),
        (RAW % 1000, [*WIRING, "--firmware", "main.py"], "not a UF2 file"),
    ],
)
def test_what_cannot_be_run_exits_2(run, source, arguments, message):
    result = run(source, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(("hertz", "code"), [(700, 1), (2300, 0)])
def test_strict_fails_legal_pins_whose_light_flickers(run, hertz, code):
    assert run(RAW % hertz, *WIRING).exit_code == 0
    assert run(RAW % hertz, *WIRING, "--strict").exit_code == code
