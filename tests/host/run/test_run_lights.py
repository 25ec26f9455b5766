"""A board file with several lights: each is wired and judged."""

from pathlib import Path

import pytest

from backlit_host.recording import check
from scripts import backlit_run

BOARD = """
[lights.panel]
chip = "bd6142"
pins = { pwm = 21, enable = 20, fault = 19 }
[lights.keys]
chip = "bd6142"
pins = { pwm = 7, enable = 8, fault = 9 }
"""
PROGRAM = """
    from machine import PWM, Pin
    for pwm, enable, hz, duty in (21, 20, 2300, 49152), (%d, 8, %d, 16384):
        PWM(pwm, freq=hz, duty_u16=duty)
        Pin(enable, Pin.OUT, value=1)
"""


@pytest.fixture
def run(virtual):
    Path("backlit.toml").write_text(BOARD)
    return lambda options="", gpio=7, hz=3100: virtual(
        PROGRAM % (gpio, hz), f"--for 0.2s {options}"
    )


def outputs(result):
    return {light["name"]: round(light["output"], 2) for light in result.found["lights"]}


def test_the_released_keys_are_the_first_lights(run):
    result = run("--strict")
    assert (result.exit_code, outputs(result)) == (0, {"panel": 0.75, "keys": 0.25})
    assert (result.found["pins"]["pwm"], round(result.found["output"], 2)) == ("GP21", 0.75)


def test_the_second_light_alone_can_fail_the_run(run):
    result = run("--trace t.vcd --report r.html", hz=90_000)
    assert [light["ok"] for light in result.found["lights"]] == [True, False]
    assert (result.exit_code, result.found["ok"], result.found["violations"]) == (1, False, [])
    assert "main.py, keys" in Path("r.html").read_text(encoding="utf-8")
    assert "A rule broke on keys." in backlit_run("main.py", "--for", "20ms").stdout
    for name, is_ok in ("panel", True), ("keys", False):
        pins = {pin: f"{name}_{pin}" for pin in ("pwm", "enable", "fault")}
        assert check("t.vcd", "bd6142", pins).verdict.ok == is_ok
    assert (run(hz=700).exit_code, run("--strict", hz=700).exit_code) == (0, 1)


@pytest.mark.parametrize(
    ("options", "dark"),
    [("", "panel"), ("--light keys", "keys"), ("--light panel keys.", "keys")],
)
def test_an_injection_strikes_one_light(run, options, dark):
    prefix = "keys." * options.endswith(".")
    result = run(f"{options.removesuffix(prefix)} --inject {prefix}over_current@0.1s")
    assert [name for name, output in outputs(result).items() if not output] == [dark]


def test_pin_means_the_chosen_light(run):
    assert outputs(run("--light keys --pin pwm=11", gpio=11)) == {"panel": 0.75, "keys": 0.25}
    assert "already used by panel" in run("--light keys --pin pwm=21").stderr
    assert run("--light lamp").exit_code == 2


def test_two_drivers_of_one_chip_are_two_lights_even_on_one_fault_line(virtual):
    source = """
        from backlit.bd6142 import BD6142
        BD6142(pwm=21, enable=20, fault=19).level = 49152
        BD6142(pwm=7, enable=8, fault=19).level = 16384
    """
    assert outputs(virtual(source, "--for 0.2s")) == {"bd6142": 0.75, "bd6142_2": 0.25}
