"""The agent on real MicroPython: its console, and the pins when it stops."""

import json
from binascii import crc32

import pytest

import backlit_host
from firmware import find_image
from real_pico import RealPico

PINS = {"pwm": 15, "enable": 14, "fault": 13}
FILES = {
    "backlit.json": json.dumps({"format": 1, "chip": "bd6142", "pins": PINS, "options": {}}),
    "main.py": "import backlit_agent\nbacklit_agent.main()",
}


@pytest.fixture
def pico(request):
    with RealPico(find_image(request.config), "bd6142", PINS, files=FILES) as pico:
        assert ask(pico, b"level\n") == b"ok level=0\n"
        assert not list(pico.trace.changes()), "a pin moved at boot"
        yield pico
        assert pico.violations == []


def ask(pico, line):
    pico.send(line)
    return pico.read_until(b"\n")


def signed(text):
    return text + b"*%08x\n" % crc32(text)


def is_dark(pico):
    pico.advance(0.02)
    return pico.wired.state == pico.wired.fault_mask


def test_the_client_drives_it_through_a_serial_port(pico):
    with backlit_host.connect(pico.port, timeout=60) as light:
        light.level = 16384
        pico.advance(0.1)
        assert pico.output == pytest.approx(0.25, abs=1e-4)
        pico.inject("led_short")
        pico.advance(0.05)
        assert light.fault is True
        pico.heal()
        light.clear_fault()
        assert (light.fault, light.level) == (False, 16384)


def test_requests_in_pieces_or_in_a_burst_are_each_answered_once(pico):
    assert b" ok " in ask(pico, signed(b"#a.1 hello "))
    burst = b"".join(signed(b"#a.%d level %d " % (n, 1000 * n)) for n in range(2, 12))
    for start in range(0, 60, 7):
        pico.send(burst[start : start + 7])
        pico.advance(0.002)
    pico.send(burst[63:])
    for n in range(2, 12):
        assert pico.read_until(b"\n") == signed(b"#a.%d ok " % n)
    assert ask(pico, signed(b"#a.11 level 11000 ")) == signed(b"#a.11 ok ")
    assert ask(pico, signed(b"#a.12 level 70000 ")).startswith(b"#a.12 err value level must be")
    assert ask(pico, signed(b"#a.13 level ")) == signed(b"#a.13 ok level=11000 ")


def test_half_a_typed_line_does_not_hold_up_a_fade(pico):
    assert ask(pico, b"fade 1 0.2\r") == b"ok\n"
    pico.send(b"lev")
    pico.advance(0.5)
    assert pico.output == 1
    assert ask(pico, b"el\r") == b"ok level=65535\n"


def test_ctrl_c_darkens_the_chip_and_gives_the_repl(pico):
    assert ask(pico, b"level 60000\n") == b"ok\n"
    pico.advance(0.05)
    assert pico.output > 0.9
    pico.send(b"\x03")
    assert b"KeyboardInterrupt" in pico.read_until(b">>> ")
    assert is_dark(pico)
    assert pico.exec("import os\nprint(os.dupterm(None))") == "None\n"


@pytest.mark.parametrize("reset", ["soft_reset", "hard_reset"])
def test_it_comes_back_dark_from_a_reset(pico, reset):
    assert ask(pico, b"on\n") == b"ok\n"
    pico.advance(0.05)
    assert pico.output == 1
    getattr(pico, reset)()
    assert is_dark(pico)
    assert ask(pico, b"level\n") == b"ok level=0\n"
