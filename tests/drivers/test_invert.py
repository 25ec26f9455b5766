"""Pins behind an inverting stage: the chip must see what it sees without one."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit.bd6142 import BD6142
from backlit_host._base.chips import CHIPS, driver_class
from backlit_host._cli import cli
from backlit_host.boardfile import BoardFileError, loads
from backlit_host.sim import Simulation

PROGRAM = """
import time
{imports}
from backlit.{chip} import {driver}
light = {driver}({pins}, frequency={frequency!r}, invert={invert!r})
light.level = 20480
time.sleep(9)
"""


def changes_of(chip, **options):
    sim = Simulation(chip, **options)
    for level in 300, 65535, 20000, 0, 9000:
        sim.light.level = level
        sim.advance(0.03)
    sim.light.fade(0, 0.1)
    sim.advance(0.2)
    sim.light.deinit()
    assert sim.violations == []
    return list(sim.trace.changes())


@pytest.mark.parametrize("frequency", [None, "auto"])
@pytest.mark.parametrize("chip", CHIPS)
def test_the_chip_sees_the_same_waveform(chip, frequency):
    plain = changes_of(chip, frequency=frequency)
    pins = driver_class(chip).PINS
    for invert in *pins, pins:
        assert changes_of(chip, frequency=frequency, invert=invert) == plain


def test_an_inverted_fault_pin():
    alarms = []
    sim = Simulation("bd6142", invert=["fault"], on_fault=alarms.append)
    sim.light.brightness = 1
    sim.advance(0.1)
    assert not sim.light.fault
    sim.chip.inject("led_short", string=3)
    sim.advance(0.1)
    assert (sim.light.fault, len(alarms)) == (True, 1)


@pytest.mark.parametrize(
    ("on_board", "in_driver", "output"), [(["pwm"], [], 0.75), (None, ["pwm"], 0.25)]
)
def test_a_simulation_keeps_its_own_inverter_and_else_takes_the_drivers(
    on_board, in_driver, output
):
    sim = Simulation("bd6142", **{"invert": on_board} if on_board else {})
    BD6142(pwm=3, enable=9, invert=in_driver, backend=sim.backend).level = 16384
    sim.advance(0.05)
    assert sim.chip.output == pytest.approx(output, abs=0.001)


@pytest.mark.parametrize("invert", [["pwn"], ["enable"], "pwm,fault", [3], True])
def test_a_name_that_is_no_wired_pin_is_refused(invert):
    with pytest.raises(ValueError, match=r"invert names .* the pins are pwm, fault"):
        Simulation("bd6142", enable=None, invert=invert)


@pytest.mark.parametrize(
    ("line", "problem"),
    [('["pwn"]', "pwm"), ('["enable"]', r"\[pins\] does not wire"), ("3", "invert")],
)
def test_a_board_file_refuses_it_too(line, problem):
    with pytest.raises(BoardFileError, match=problem):
        loads(f"chip = 'bd6142'\ninvert = {line}\npins.pwm = 7")


@pytest.mark.parametrize("with_file", [False, True])
@pytest.mark.parametrize(
    ("platform", "chip", "frequency"),
    [
        ("micropython", "bd6142", 1300),
        ("micropython", "bd6142", "auto"),
        ("micropython", "bd1601", None),
        ("circuitpython", "bd6142", "auto"),
        ("circuitpython", "bd1601", None),
    ],
)
def test_a_program_under_run(tmp_path, monkeypatch, platform, chip, frequency, with_file):
    monkeypatch.chdir(tmp_path)
    gpios = dict(zip(driver_class(chip).PINS, (7, 21, 3), strict=False))
    imports, prefix = ("import board", "board.GP") if platform == "circuitpython" else ("", "")
    pins = ", ".join(f"{name}={prefix}{gpio}" for name, gpio in gpios.items())
    program = PROGRAM.format(**locals(), driver=chip.upper(), invert=list(gpios))
    Path("main.py").write_text(program)
    if with_file:
        wiring = "".join(f"\npins.{name} = {gpio}" for name, gpio in gpios.items())
        Path("backlit.toml").write_text(f"chip = '{chip}'\ninvert = {list(gpios)}{wiring}")
    result = CliRunner().invoke(cli, ["run", "main.py", "--for", "0.3s", "--json"])
    found = json.loads(result.stdout)
    assert (found["violations"], found["errors"]) == ([], [])
    assert found["output"] == pytest.approx(20480 / 65535, rel=0.01)
    assert found["light"]["fault_count"] == 0
