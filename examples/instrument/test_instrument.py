"""The instrument's own tests, with no board: run `pytest` in this folder."""

from pathlib import Path

import pytest

from backlit.curves import to_brightness

HERE = Path(__file__).parent
UP, DOWN = 20, 21


class Veml7700:
    """The light sensor, at the one gain that the instrument uses."""

    def __init__(self, lux):
        self.lux, self.config = lux, b"\x01\x00"  # it starts shut down

    def write(self, data):
        self.register = data[0]
        if self.register == 0 and len(data) == 3:
            self.config = bytes(data[1:])

    def read(self):
        counts = 0 if self.config[0] & 1 else round(self.lux / 0.5376)
        return counts.to_bytes(2, "little") if self.register == 4 else self.config


@pytest.fixture
def room():
    return Veml7700(lux=100)


@pytest.fixture
def pico(backlit_run, room):
    pico = backlit_run(HERE / "main.py", HERE / "backlit.toml", i2c={0x10: room})
    pico.advance(1)
    yield pico
    assert [light.flashes for light in pico.lights.values()] == [[], []]


def seen(pico, name):
    """The brightness, as the eye sees it."""
    return pytest.approx(to_brightness(round(pico.lights[name].output * 65535), "cie"), abs=0.01)


def test_the_panel_follows_the_room_and_the_keys_light_in_the_dark(pico, room):
    assert (seen(pico, "panel"), seen(pico, "keys")) == (0.4, 0)
    room.lux = 10000
    pico.advance(3)
    assert (seen(pico, "panel"), seen(pico, "keys")) == (1, 0)
    room.lux = 0
    pico.advance(8)
    assert (seen(pico, "panel"), seen(pico, "keys")) == (0.03, 0.6)


def test_the_users_choice_is_one_write_and_outlasts_a_power_cut(pico):
    for button in UP, UP, DOWN, UP:
        pico.tap(button)
    pico.advance(6)
    assert [write.action for write in pico.writes] == ["write", "rename"]
    pico.power_cycle()
    pico.advance(1)
    assert seen(pico, "panel") == 0.6


def test_it_dims_and_sleeps_and_the_next_press_only_wakes_it(pico):
    pico.advance(35)
    assert seen(pico, "panel") == 0.1
    pico.advance(100)
    assert seen(pico, "panel") == 0
    pico.tap(UP)
    pico.advance(0.3)
    assert seen(pico, "panel") == 0.4


def test_heat_limits_the_panels_current(pico, room):
    room.lux = 10000
    pico.set_temperature(90)
    pico.advance(5)
    assert pico.lights["panel"].output == pytest.approx(0.3, abs=0.005)


def test_a_fault_is_logged_and_cleared(pico):
    pico.inject("over_current")
    pico.advance(0.08)
    pico.heal()
    pico.advance(0.5)
    assert pico.files["faults.log"].split()[1:] == [b"BD6142"]
    assert seen(pico, "panel") == 0.4


def test_the_panel_stays_usable_without_its_sensor(pico):
    pico.i2c[0x10] = None
    pico.advance(5)
    assert seen(pico, "panel") == 0.5
    assert "the ambient sensor has failed" in pico.printed
