"""The `backlit_run` fixture."""

import threading
import time
from pathlib import Path

import pytest

from backlit import BacklitError
from pytest_runs import run_pytest

BOARD = """
[lights.panel]
chip = "bd6142"
pins = { pwm = 21, enable = 20, fault = 19 }
[lights.keys]
chip = "bd1601"
pins = { en = 7 }
"""
PROGRAM = """
import asyncio, os
from machine import ADC, I2C, Pin
from backlit.bd1601 import BD1601
from backlit.bd6142 import BD6142

panel = BD6142(pwm=21, enable=20, fault=19, frequency="auto", on_fault=lambda _: print("fault"))
keys, button, bus = BD1601(en=7), Pin(9, Pin.IN, Pin.PULL_UP), I2C(0)
keys.step = int(open("step").read())

def pressed(_):
    keys.step += 8
    with open("step.new", "w") as file:
        file.write(str(keys.step))
    os.rename("step.new", "step")

async def main():
    asyncio.create_task(panel.run())
    button.irq(pressed, Pin.IRQ_FALLING)
    while True:
        try:
            level = bus.readfrom(0x29, 1)[0] << 8
        except OSError:
            level = ADC(27).read_u16()
        panel.level = level // 2 if ADC(4).read_u16() < 12500 else level
        await asyncio.sleep(0.5)

asyncio.run(main())
"""


class Sensor:
    value = 128

    def read(self):
        return bytes([self.value])


@pytest.fixture
def start(backlit_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("backlit.toml").write_text(BOARD)

    def start(source=PROGRAM):
        Path("main.py").write_text(source)
        return backlit_run("main.py", i2c={0x29: Sensor()}, files={"step": "8"})

    return start


def test_sensors_move_the_light(start):
    pico, seen = start(), []
    for act in (
        lambda: None,
        lambda: setattr(pico.i2c[0x29], "value", 192),
        lambda: (pico.i2c.update({0x29: None}), pico.set_voltage(27, 1.32)),
        lambda: pico.set_temperature(80),
    ):
        act()
        pico.advance(1)
        seen.append(pico.light.output)
    assert seen == pytest.approx([0.5, 0.75, 0.4, 0.2], abs=0.005)
    assert (pico.time, pico.errors, pico.light.violations, pico.light.flashes) == (4, [], [], [])


def test_a_press_is_stored_and_comes_back_after_a_power_cut(start):
    pico = start()
    pico.advance(0.2)
    pico.tap(9)
    assert (pico.lights["keys"].output, pico.files["step"]) == (0.25, b"16")
    assert [write[1:] for write in pico.writes] == [("write", "step.new"), ("rename", "step")]
    pico.power_cycle()
    assert (pico.time, pico.lights["keys"].output) == (0, 0)
    pico.advance(0.2)
    assert pico.lights["keys"].output == 0.25
    assert sorted(pico.files) == ["backlit.toml", "main.py", "step"]
    assert not Path("step").exists()


@pytest.mark.parametrize(("ms", "left"), [(5, b""), (15, b"16")])
def test_a_cut_in_the_middle_of_a_write_leaves_the_old_file(start, ms, left):
    pico = start()
    pico.advance(0.2)
    pico.press(9)
    pico.advance(ms / 1000)
    pico.power_cycle()
    assert (pico.files["step"], pico.files["step.new"]) == (b"8", left)


def test_a_fault_outlasts_a_power_cut_until_it_is_healed(start):
    pico = start()
    pico.advance(0.2)
    pico.inject("over_current", light="panel")
    pico.advance(0.2)
    pico.power_cycle()
    pico.advance(0.5)
    assert (pico.printed, pico.light.output) == ("fault\nfault\n", 0)
    pico.heal()
    pico.power_cycle()
    pico.advance(0.5)
    assert pico.light.output == pytest.approx(0.5, abs=0.005)


def test_minutes_of_sleep_are_quick(start):
    pico, began = start(), time.process_time()
    pico.advance(300)
    assert (pico.time, pico.light.flicker.low_risk) == (300, True)
    assert time.process_time() - began < 10


def test_a_flash_and_a_restart_are_seen(start):
    source = """if not machine.reset_cause() == machine.WDT_RESET:
        import time
        lamp = machine.PWM(21, freq=2300, duty_u16=6000)
        machine.Pin(20, machine.Pin.OUT, value=1)
        for duty, ms in (6000, 300), (60000, 9), (6000, 300), (0, 2):
            lamp.duty_u16(duty)
            time.sleep_ms(ms)
        machine.reset()"""
    pico = start(source)
    pico.advance(1)
    assert [round(flash.time_s, 1) for flash in pico.light.flashes] == [0.3]
    assert pico.restarts == [(pytest.approx(0.611, abs=0.002), "a reset")]
    assert pico.light.judge_light(since=0.4).flashes == []


def test_misuse_is_refused_and_no_thread_is_left(start):
    threads = threading.active_count()
    pico = start("import time\ntime.sleep(1)\nimport lvgl")
    for act, message in [
        (lambda: pico.advance(-1), "0 or more"),
        (lambda: pico.press(19), "goes to a light's chip"),
        (lambda: pico.set_voltage(5, 1.0), "only GP26 to GP29"),
        (lambda: pico.inject("led_short", light="lamp"), "only panel, keys"),
    ]:
        with pytest.raises(ValueError, match=message):
            act()
    for _ in range(2):
        with pytest.raises(BacklitError, match="line 3: the module lvgl"):
            pico.advance(2)
    pico.power_cycle()
    pico._close()
    assert threading.active_count() == threads


def test_a_broken_rule_or_an_unseen_error_fails_the_users_test(tmp_path):
    (tmp_path / "backlit.toml").write_text("chip = 'bd6142'\npins.pwm = 21")
    (tmp_path / "fast.py").write_text("machine.PWM(21, freq=90_000, duty_u16=30000)")
    (tmp_path / "fails.py").write_text("1 / 0")
    source = """
def test_rule(backlit_run):
    pico = backlit_run("fast.py")
    pico.advance(0.01)
    pico.power_cycle()
def test_unseen(backlit_run):
    backlit_run("fails.py").advance(1)
def test_seen(backlit_run):
    pico = backlit_run("fails.py")
    pico.advance(1)
    assert "ZeroDivisionError" in pico.errors[0]
"""
    run = run_pytest(tmp_path, source=source)
    assert list(run.outcomes().values()) == ["failure", "failure", "passed"], run.output
    assert ("pwm_period_min" in run.output, "the program raised" in run.output) == (True, True)
