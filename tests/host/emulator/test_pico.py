"""The emulator itself, on real MicroPython."""

import time

import pytest
import serial

from backlit_host._emulator import EmulatorError, ExecError, Pico
from backlit_host.boardfile import Board
from backlit_host.trace import NS, US
from firmware import find_image

PINS = {"pwm": 15, "enable": 14, "fault": 13}


@pytest.fixture
def pico(request):
    image = find_image(request.config)
    with Pico(image, files={"lib/a.py": "X = 7"}, chip="bd6142", pins=PINS) as pico:
        pico.exec("import machine, rp2, time\nfrom machine import Pin")
        yield pico


def test_exec_gives_output_errors_and_timeouts(pico):
    assert pico.exec("import a\nprint(a.X)") == "7\n"
    with pytest.raises(ExecError, match="ZeroDivisionError") as error:
        pico.exec("print('so far')\n1 / 0")
    assert error.value.output == "so far\n"
    with pytest.raises(EmulatorError, match=r"in 0\.5 s"):
        pico.exec("time.sleep(9)", timeout=0.5)
    assert pico.exec("print(1)") == "1\n"


def test_files_outlive_a_reset_and_can_be_replaced(pico):
    pico.exec("with open('b', 'w') as file: file.write('new')")
    pico.hard_reset()
    assert pico.files() == {"b": b"new", "lib/a.py": b"X = 7"}
    pico.replace_files({"c": "other"})
    assert pico.exec("import os\nprint(os.listdir())") == "['c']\n"


def test_the_rules_see_a_runt_and_the_board_sees_the_fault_pin(pico):
    pico.exec("Pin(14, Pin.OUT, value=1)\nmachine.PWM(15, freq=1000, duty_ns=2000)")
    pico.advance(0.05)
    assert [violation.pin for violation in pico.violations if violation.measured < 5e-6]
    assert pico.exec("print(Pin(14).value(), Pin(13, Pin.IN).value())") == "1 1\n"
    pico.exec("Pin(15, Pin.OUT, value=1)\ntime.sleep_ms(20)")
    pico.inject("output_short")
    assert pico.exec("time.sleep_ms(1)\nprint(Pin(13).value())") == "0\n"


@pytest.mark.parametrize("cpu", ["time.sleep_ms(3)", "[n * n for n in range(200)]"])
def test_pio_keeps_time_whether_the_cpu_sleeps_or_works(pico, cpu):
    pico.exec(f"""
        @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
        def square():
            set(pins, 1)
            set(x, 30)
            label("wait")
            jmp(x_dec, "wait") [3]
            set(pins, 0) [31]
        state_machine = rp2.StateMachine(0, square, freq=12500000, set_base=Pin(15))
        state_machine.active(1)
        {cpu}
        state_machine.active(0)
    """)
    widths = [width for _, width in pico.trace.pulses("pwm")]
    assert len(widths) > 50
    assert widths == pytest.approx([126 * 80 * NS] * len(widths), abs=0.05 * US)


def test_a_watchdog_reset_releases_the_pins(pico):
    pico.start("Pin(14, Pin.OUT, value=1)\nmachine.reset()")
    pico.advance(0.2)
    assert [level for _, level in pico.trace.edges("enable")] == [1, 0]
    assert pico.exec("print(1)") == "1\n"


def test_time_passes_for_a_port_and_then_stands_still(pico):
    pico.linger = 0
    with serial.Serial(pico.port, timeout=60) as port:
        port.write(b"print(6 * 7)\x04")
        assert port.read_until(b"\x04>") == b"OK42\r\n\x04\x04>"
    pico.advance(0.1)
    before = pico.time
    time.sleep(0.2)
    assert pico.time == before


def test_several_chips_are_each_wired_and_judged(pytestconfig):
    boards = [
        Board("bd6142", name="panel", pins={"pwm": 21, "enable": 20}),
        Board("bd6142", name="keys", pins={"pwm": 7, "enable": 8, "fault": 9}),
    ]
    with Pico(find_image(pytestconfig), boards=boards) as pico:
        pico.exec("""
            from machine import PWM, Pin
            for pwm, enable, hz in (21, 20, 2300), (7, 8, 60000):
                PWM(pwm, freq=hz, duty_u16=19661)
                Pin(enable, Pin.OUT, value=1)
        """)
        pico.advance(0.03)
        assert [chip.verdict().ok for chip in pico.lights.values()] == [True, False]
        pico.inject("over_current", light="keys")
        pico.advance(0.005)
        assert pico.exec("print(Pin(9, Pin.IN)())") == "0\n"
        assert pico.lights["keys"].model.output == 0
        assert pico.output == pytest.approx(0.3, abs=0.01)
