"""The agent and its start-up files, on the virtual board's CircuitPython."""

import json
import runpy
import sys

import pytest

from backlit_host._base.resources import resource
from virtual_pico import Serial, circuitpython

BOOT = resource("boot") / "circuitpython"


@pytest.fixture
def pico(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with circuitpython("bd6142") as pico:
        yield pico


def run_code_py(pwm=15):
    """Until the Ctrl-C that follows a port's last line."""
    settings = {"format": 1, "chip": "bd6142", "pins": {"pwm": pwm, "enable": 14}, "options": {}}
    with open("backlit.json", "w") as file:
        json.dump(settings, file)
    with pytest.raises(KeyboardInterrupt):
        runpy.run_path(str(BOOT / "code.py"))


def test_boot_py_adds_the_data_port_and_keeps_the_console(pico, mocker):
    pico.usb_cdc.enable = mocker.Mock()
    runpy.run_path(str(BOOT / "boot.py"))
    pico.usb_cdc.enable.assert_called_once_with(console=True, data=True)


@pytest.mark.parametrize(
    ("has_data", "asker"), [(True, "data"), (True, "console"), (False, "console")]
)
def test_the_reply_goes_to_the_port_that_asked(pico, has_data, asker):
    usb = pico.usb_cdc
    pico.modules.microcontroller.cpu.uid = bytearray(b"\xe6\x61\x41\x04")
    usb.data = Serial(pico) if has_data else None
    setattr(usb, asker, Serial(pico, [b"level 1000\n", b"level\n", b"hello\n"]))
    run_code_py()
    replies = getattr(usb, asker).sent
    assert replies.startswith(b"ok\nok level=1000\nok ")
    assert b" board=e6614104" in replies
    assert sum(len(port.sent) for port in (usb.console, usb.data) if port) == len(replies)


def test_ctrl_c_turns_the_chip_off_before_its_pins_float(pico):
    pico.usb_cdc.data = Serial(pico, [b"on\n"])
    run_code_py()
    assert pico.usb_cdc.data.sent == b"ok\n"
    assert pico.claimed == pico.released_high == []
    assert pico.violations == []


def test_a_write_to_the_drive_restarts_nothing_until_the_agent_ends(pico):
    runtime, seen = sys.modules["supervisor"].runtime, []
    pico.usb_cdc.data = Serial(pico, [b"on\n"])
    pico.usb_cdc.data.write = lambda data: seen.append(runtime.autoreload) or len(data)
    run_code_py()
    assert (seen, runtime.autoreload) == ([False], True)


def test_a_gpio_that_the_board_lacks_is_reported_to_the_host(pico):
    pico.usb_cdc.data = Serial(pico, [b"hello\n"])
    run_code_py(pwm=40)
    assert b"err setup backlit.json: ValueError: this board has no GP40" in pico.usb_cdc.data.sent
