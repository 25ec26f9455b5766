"""`backlit.automatic`, in the simulator. Light is read from the chip's model."""

import asyncio
import json
import math
import os
import random
import struct
import subprocess
import sys
from itertools import count
from types import SimpleNamespace

import pytest

from backlit.analog import AnalogLight
from backlit.automatic import Automatic
from backlit_host._base.chips import CHIPS
from backlit_host.sim import Simulation
from firmware import find_image

CURVE = [(0, 0.03), (99, 0.4), (9999, 1.0)]


class Product:
    """A light under a policy, in a room whose `lux` and `celsius` a test sets."""

    def __init__(self, chip="bd6142", driver=None, lux=99, **policy):
        self.errors = []
        self.lux, self.celsius = lux, 25
        self.sim = Simulation(chip, **{"frequency": "auto"} | (driver or {}))
        self.sim.light.on_error = self.errors.append
        sensors = {"ambient": lambda: self.read("lux"), "temperature": lambda: self.read("celsius")}
        self.screen = Automatic(self.sim.light, **sensors | {"curve": CURVE} | policy)
        self.run(1)

    def read(self, name):
        value = getattr(self, name)
        return value() if callable(value) else value

    def run(self, seconds):
        """Returns the lightness at the end, by CIE's formula."""
        sim, end = self.sim, self.sim.time + seconds
        while sim.time < end:
            sim.advance(max(0, min(self.screen.poll() / 1000, end - sim.time)) + 1e-6, poll=False)
        output = sim.chip.output
        lightness = 1.16 * output ** (1 / 3) - 0.16 if output > 0.008856 else 9.033 * output
        return pytest.approx(lightness, abs=0.012)


@pytest.mark.parametrize(("lux", "brightness"), [(9, 0.215), (999, 0.7), (80000, 1)])
@pytest.mark.parametrize("chip", CHIPS)
def test_the_curve_is_straight_in_the_logarithm_of_lux(chip, lux, brightness):
    product = Product(chip, lux=lux)
    assert product.sim.light.brightness == pytest.approx(brightness, abs=0.001)
    assert (product.sim.flashes, product.sim.violations) == ([], [])


def test_a_curve_can_turn_a_keypad_off_by_day():
    product = Product("bd1601", lux=300, curve=[(5, 0.6), (50, 0)])
    assert product.sim.chip.state == "off"
    product.lux = 1
    assert product.run(7) == 0.6


def test_it_brightens_sooner_than_it_dims():
    product = Product()
    product.lux = 999
    assert product.run(2.6) == 0.7
    product.lux = 9
    assert product.run(4.5) == 0.7
    assert product.run(3) == 0.215


@pytest.mark.parametrize(("lux", "seconds"), [(2, 4), (5000, 0.9), (115, 60), (85, 60)])
def test_a_shadow_a_glint_and_a_small_change_move_nothing(lux, seconds, mocker):
    product = Product()
    fades = mocker.spy(product.sim.light, "fade")
    for _ in range(3):
        product.lux = lux
        product.run(seconds)
        product.lux = 99
        product.run(1)
    assert fades.call_count == 0


@pytest.mark.parametrize("noise", [0.05, 0.2, 0.5])
def test_a_noisy_sensor_moves_nothing_but_a_real_change_gets_through(noise, mocker):
    product, draw = Product(), random.Random(3)
    product.lux = lambda: 99 * draw.lognormvariate(0, noise)
    product.run(20)
    fades = mocker.spy(product.sim.light, "fade")
    product.run(1200)
    assert fades.call_count == 0
    product.lux = lambda: 4 * draw.lognormvariate(0, noise)
    product.run(20)
    assert product.sim.light.brightness == pytest.approx(0.16, abs=0.03)


def test_idling_dims_and_then_darkens_and_a_touch_brings_it_back():
    product = Product(idle=[(30, 0.25), (120, 0)])
    screen = product.screen
    assert (product.run(28), screen.is_idle) == (0.4, False)
    assert (product.run(4), screen.is_idle) == (0.1, True)
    product.run(91)
    assert product.sim.chip.state == "off"
    product.lux = 999
    assert product.run(10) == 0
    screen.touch()
    assert (screen.is_idle, product.run(0.2)) == (False, 0.7)
    assert (product.sim.flashes, product.sim.violations) == ([], [])


def test_the_offset_follows_the_room_and_is_not_saved_up_at_an_end():
    product = Product(driver={"min_level": 737})  # which is 10 %
    for _ in range(9):
        product.screen.adjust(+0.1)
    assert (product.run(0.2), product.screen.offset) == (1, 0.6)
    product.screen.adjust(-0.5)
    product.lux = 999
    assert product.run(3) == 0.8
    for _ in range(20):
        product.screen.adjust(-0.1)
    assert product.run(0.2) == 0.1
    product.screen.adjust(+0.1)
    assert product.run(0.2) == 0.2


def test_heat_limits_the_current_and_not_the_users_choice():
    product = Product(lux=9999, derate=[(60, 1.0), (85, 0.3)], driver={"max_level": 52428})
    product.celsius = 75
    product.run(4)
    assert product.sim.chip.output == pytest.approx(0.8 * 0.58, abs=0.002)
    for step in +0.1, -0.1, +0.1:
        product.screen.adjust(step)
    product.celsius = 40
    product.run(7)
    assert product.sim.chip.output == pytest.approx(0.8, abs=0.002)


def unplugged():
    raise OSError(5)


@pytest.mark.parametrize("broken", [unplugged, None, math.nan, math.inf, -400, "12"])
def test_sensors_that_fail_leave_a_usable_light_and_are_reported_once(broken):
    product = Product(lux=0)
    product.lux = broken
    assert product.run(2) == 0.03  # a hiccup moves nothing
    assert product.run(5) == 0.5
    product.lux, product.celsius = 9999, broken
    product.run(8)
    assert product.sim.chip.output == pytest.approx(0.3, abs=0.002)
    product.celsius = 30
    assert product.run(2) == 1
    assert [str(error).split()[1] for error in product.errors] == ["ambient", "temperature"]


def test_sensors_that_fail_now_and_then_are_still_followed():
    product, readings = Product(lux=9999), count()
    product.celsius = lambda: 110 if next(readings) % 3 else unplugged()
    product.run(10)
    assert (product.sim.chip.output, len(product.errors)) == (pytest.approx(0.3, abs=0.002), 1)


def test_a_dead_sensor_at_boot_leaves_a_usable_light_whatever_the_offset(tmp_path):
    (path := tmp_path / "brightness.json").write_text('{"format": 1, "offset": -0.6}')
    product = Product(lux=unplugged, remember=path)
    assert product.run(0) == 0.5
    product.screen.adjust(-0.2)
    assert product.run(2) == 0.3


def test_the_offset_comes_back(tmp_path):
    path = tmp_path / "brightness.json"
    product = Product(remember=path)
    product.screen.adjust(-0.15)
    product.run(5.1)
    assert json.loads(path.read_text()) == {"format": 1, "offset": pytest.approx(-0.15)}
    assert Product(remember=path).run(0) == 0.25


def test_run_answers_a_touch_at_once_and_works_around_an_analog_light():
    sim = Simulation("bd6590", frequency="auto")
    light = AnalogLight(sim.light, sim.dac())
    screen = Automatic(light, brightness=0.8, idle=[(1, 0)])

    async def main():
        task = asyncio.create_task(screen.run())
        await asyncio.sleep(4.01)
        assert not light.is_on
        screen.touch()
        await asyncio.sleep(0.17)
        assert light.brightness == 0.8
        light.deinit()
        await task

    with sim.patch():
        asyncio.run(main())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"ambient": 120.5}, "ambient must be a function"),
        ({"curve": [(100, 0.4), (10, 0.1)]}, "lux that rise"),
        ({"curve": [(100, 40)]}, "a share must be 0 to 1, not 40"),
        ({"idle": 30}, r"list of \(seconds, share\) pairs"),
        ({"derate": []}, "at least one pair"),
    ],
)
def test_nonsense_is_refused_and_moves_no_pin(keywords, message):
    sim = Simulation("bd6142")
    with pytest.raises(ValueError, match=message):
        Automatic(sim.light, **keywords)
    assert list(sim.trace.changes()) == []


class Veml7700:
    """Its registers, as busio.I2C would reach them. A count is 0.0042 lx at gain 2 and 800 ms."""

    def __init__(self, room):
        self.room, self.config = room, 1

    def try_lock(self):
        return True

    def unlock(self):
        pass

    def writeto(self, address, data, *, start=0, end=None):
        if address != 0x10 or self.room.lux is None:
            raise OSError(19)
        data = bytes(data[start:end])
        if data[:1] == b"\0" and len(data) == 3:
            self.config = data[1] | data[2] << 8

    def writeto_then_readfrom(self, address, out, into, *, out_start, out_end, in_start, in_end):
        self.writeto(address, out[out_start : out_start + 1])
        gain = (1, 2, 1 / 8, 1 / 4)[self.config >> 11 & 3]
        ms = {12: 25, 8: 50, 0: 100, 1: 200, 2: 400, 3: 800}[self.config >> 6 & 15]
        counts = 0 if self.config & 1 else self.room.lux / 0.0042 * gain / 2 * ms / 800
        word = {0: self.config, 4: min(round(counts), 65535)}[out[out_start]]
        into[in_start:in_end] = struct.pack("<H", word)


@pytest.mark.skipif(sys.platform != "linux", reason="Adafruit's driver needs Blinka")
def test_with_adafruits_veml7700_driver():
    from adafruit_veml7700 import VEML7700

    room = SimpleNamespace(lux=999)
    sensor = VEML7700(Veml7700(room))
    product = Product(ambient=lambda: sensor.lux)
    assert product.run(0) == 0.7
    room.lux = 9
    assert product.run(8) == 0.215
    room.lux = None
    assert (product.run(5), len(product.errors)) == (0.5, 1)


def test_a_day_of_noisy_light_and_key_presses(tmp_path, mocker):
    draw = random.Random(11)
    product = Product(idle=[(30, 0.25), (120, 0)], remember=tmp_path / "brightness.json")
    sim, writes = product.sim, mocker.spy(os, "replace")

    def daylight():
        sun = max(0, -math.cos(sim.time / 86400 * math.tau)) * 20000
        clouds = 0.6 + 0.4 * math.sin(sim.time / 170)
        shadow = 0.05 if sim.time % 600 < 3 else 1
        return (2 + sun * clouds) * shadow * draw.lognormvariate(0, 0.15)

    product.lux, product.celsius = daylight, lambda: draw.gauss(55 + sim.time % 9000 / 400, 1)
    bursts = 0
    while sim.time < 86400:
        before = writes.call_count
        for _ in range(draw.randint(1, 8)):
            product.screen.adjust(draw.choice([-0.1, 0.1]))
            product.run(draw.uniform(0.05, 3))
        product.run(draw.uniform(20, 3000))
        assert writes.call_count - before <= 1
        bursts += 1
    assert bursts / 2 < writes.call_count
    light = sim.judge_light()
    assert (sim.violations, sim.warnings, light.flashes, product.errors) == ([], [], [], [])


def test_a_driver_alone_loads_none_of_it():
    source = "import sys, backlit.bd6142, backlit_agent.board; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", source], text=True).split()
    assert not {"backlit.automatic", "backlit.memory", "backlit._steady"} & set(loaded)


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in Raspberry Pi needs Linux")
def test_on_a_raspberry_pi(tmp_path):
    from backlit.bd6142 import BD6142
    from fake_pi import FakePi

    pins, path = {"pwm": 18, "enable": 23}, tmp_path / "brightness.json"
    with FakePi(tmp_path, "bd6142", pins) as pi, BD6142(**pins, frequency="auto") as light:
        screen = Automatic(light, ambient=lambda: 999, curve=CURVE, remember=path)
        screen.adjust(0.06)
        pi.run(screen, 6)
        assert pi.chip.output == pytest.approx(0.5, abs=0.002)  # which is 76 % lightness
    assert (pi.summary()["violations"], path.exists()) == ([], True)


ON_A_BOARD = """
import sys, time
from backlit.automatic import Automatic
from backlit.bd6142 import BD6142
if sys.implementation.name == "circuitpython":
    from board import GP14, GP15
else:
    GP14, GP15 = 14, 15
light = BD6142(pwm=GP15, enable=GP14, frequency="auto", on_error=print)
screen = Automatic(light, ambient=lambda: 999, curve=%r, remember="brightness.json")
screen.adjust(0.06)
screen.poll()
screen.save()
time.sleep(0.17)
screen.poll()
print(Automatic(light, brightness=0.7, remember="brightness.json").offset)
"""


@pytest.mark.parametrize(
    ("family", "printed"), [("micropython", "0.06"), ("circuitpython", "storage.remount")]
)
def test_on_real_firmware(pytestconfig, family, printed):
    image = find_image(pytestconfig, family)
    from backlit_host._emulator import Pico, library_files

    files = library_files(compiled=family == "micropython")
    with Pico(image, files=files, chip="bd6142", pins={"pwm": 15, "enable": 14}) as pico:
        assert printed in pico.exec(ON_A_BOARD % CURVE)
        assert (pico.output, pico.violations) == (pytest.approx(0.5, abs=0.02), [])
