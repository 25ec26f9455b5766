"""A driver's table of settings, and the wrappers and the agent that go by it."""

import inspect
import shutil
import subprocess
from pathlib import Path

import pytest

from backlit_host._base.chips import CHIPS, driver_class

ROOT = Path(__file__).parents[2]

# Runs on any Python. `trim` is a setting that no wrapper has heard of.
WRAPPED = """
import sys
sys.path[:0] = sys.argv[1:]
from backlit.analog import AnalogLight
from backlit.bd6586 import BD6586
from backlit.bd6590 import BD6590
from backlit.sensor import SensedLight
from backlit_agent import Agent

class Backend:
    counts, period_ns, glides = 10000, 1000000, True
    def bind(self, light, pins): return pins
    def output(self, pin): return abs
    def pwm(self, pin): return self
    def ticks_ms(self): return 0
    clock_hz = ticks_ms
    def ticks_diff(self, later, earlier): return later - earlier
    def duty(self, _): pass
    tune = sleep_us = release = duty

class Trimmed(BD6586):
    SETTINGS = dict(BD6586.SETTINGS, trim=float)
    trim = 0.0

def wrap(driver):
    return SensedLight(AnalogLight(driver, abs), lambda: 0, led_current=0.02, strings=4)

driver = Trimmed(pwm=3, en1=5, en2=6, backend=Backend())
light = wrap(driver)
light.trim, light.strings, light.retries = 0.25, 3, 2
print(driver.trim, driver.strings, driver.retries)
print(Agent(light).execute(["trim", "75%"]), driver.trim, light.trim)
try:
    wrap(BD6590(pwmdrv=3, pwmpow=5, rstb=6, backend=Backend())).trim = 0.25
except AttributeError as error:
    print(error)
"""


@pytest.mark.parametrize("chip", CHIPS)
def test_the_table_names_every_property_that_can_be_set(chip):
    driver = driver_class(chip)
    settable = inspect.getmembers(driver, lambda member: getattr(member, "fset", None))
    assert set(driver.SETTINGS) == {name for name, _ in settable if not name.startswith("_")}
    assert set(driver.SETTINGS.values()) <= {int, float, str}


@pytest.mark.parametrize("python", ["python3", "micropython"])
def test_wrappers_pass_on_every_setting_in_the_table(python):
    if not shutil.which(python):
        pytest.skip(f"{python} is not on PATH")
    command = [python, "-c", WRAPPED, ROOT / "drivers", ROOT / "board"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    expected = "0.25 3 2\nok 0.75 0.75\nthe BD6590 has no setting 'trim'\n"
    assert (done.stdout, done.stderr) == (expected, "")
