"""A script finds the hardware as the ports' sources describe it."""

from textwrap import dedent

import pytest

from backlit_host.trace import MS, NS, US
from firmware import find_image
from scripts import BD6142, run, run_clean

MICROPYTHON = "from machine import Pin, PWM, Timer\nimport machine, time\n"
CIRCUITPYTHON = "import board, digitalio, microcontroller, pwmio, supervisor, time\n"


def widths(outcome, level=1):
    return [width for _, width in outcome.trace.pulses("pwm", level)]


def micropython(folder, source, *arguments):
    return run_clean(folder, MICROPYTHON + dedent(source), *arguments)


def circuitpython(folder, source, *arguments):
    return run_clean(folder, CIRCUITPYTHON + dedent(source), *arguments)


def test_pwm_outlives_a_micropython_script(tmp_path):
    outcome, _ = micropython(tmp_path, "Pin(15, Pin.OUT)\nPWM(15, freq=25000, duty_ns=10000)", 60)
    assert outcome.finished < 0.001
    assert len(outcome.trace.events) < 10
    steady = max(outcome.trace.events, key=lambda event: getattr(event, "cycles", 0))
    assert (steady.period, steady.high) == (40 * US, 10 * US)
    assert steady.cycles == pytest.approx(60 * 25000, abs=5)


@pytest.mark.parametrize(("wait_us", "level"), [(2200, 1), (2700, 0)])
def test_deinit_freezes_the_pin(tmp_path, wait_us, level):
    source = f"p = PWM(15, freq=1000, duty_u16=32768)\ntime.sleep_us({wait_us})\np.deinit()"
    time, last = list(micropython(tmp_path, source)[0].trace.edges("pwm"))[-1]
    assert (time < 3 * MS, last) == (True, level)


def test_a_new_duty_waits_for_the_wrap(tmp_path):
    source = "p = PWM(15, freq=1000, duty_u16=49152)\ntime.sleep_us(1500)\np.duty_u16(6554)"
    found = widths(micropython(tmp_path, source, 0.005)[0])
    assert found[1:4] == pytest.approx([750 * US, 100 * US, 100 * US], abs=50 * NS)


def test_gpios_share_slices_and_channels(tmp_path):
    source = "p = PWM(15, freq=1000, duty_u16=32768)\nPWM(14).freq(2000)\nprint(p.freq())"
    outcome, words = micropython(tmp_path, source, 0.01)
    assert (words, widths(outcome)[-1]) == (["2000"], pytest.approx(250 * US, abs=50 * NS))
    source = "a = PWM(0, freq=1000, duty_u16=100)\nPWM(16, duty_u16=65535)\nprint(a.duty_u16())"
    assert micropython(tmp_path, source)[1] == ["65535"]


def test_invert_and_the_system_clock(tmp_path):
    source = "PWM(15, freq=1000, duty_u16=16384, invert=True)\nmachine.freq(250_000_000)"
    found = widths(micropython(tmp_path, source, 0.01)[0])
    assert found[-1] == pytest.approx(375 * US, abs=50 * NS)


def test_timers_run_on_time_but_not_while_interrupts_are_off(tmp_path):
    source = """
        say = lambda _: print(time.ticks_ms())
        Timer(mode=Timer.ONE_SHOT, period=5, callback=say)
        timer = Timer(freq=50, callback=say)
        time.sleep_ms(50)
        state = machine.disable_irq()
        time.sleep_us(25000)
        machine.enable_irq(state)
        time.sleep_ms(10)
        timer.deinit()
    """
    assert micropython(tmp_path, source)[1] == ["5", "20", "40", "75", "80"]


def test_ticks_wrap(tmp_path):
    source = """
        time.sleep(1073)
        before = time.ticks_us()
        time.sleep(1)
        after = time.ticks_us()
        print(after < before, time.ticks_diff(after, before) // 1000)
    """
    assert micropython(tmp_path, source, 2000)[1] == ["True", "1000"]
    source = "time.sleep(65)\nprint(supervisor.ticks_ms() > 9999)\ntime.sleep(1)\n"
    source += "print(supervisor.ticks_ms())"
    assert circuitpython(tmp_path, source, 99)[1] == ["True", "464"]


def test_circuitpython_rounds_a_low_frequency_and_lets_go_at_the_end(tmp_path):
    source = "p = pwmio.PWMOut(board.GP15, duty_cycle=32768)\nprint(p.frequency)\ntime.sleep(0.1)"
    outcome, words = circuitpython(tmp_path, source)
    assert words == ["500"]
    outcome, words = circuitpython(tmp_path, source.replace("32768", "32768, frequency=1000"))
    assert words == ["984"]
    assert widths(outcome)[5] + widths(outcome, 0)[5] == 65535 * 31 * NS // 2
    time, level = list(outcome.trace.edges("pwm"))[-1]
    assert (time < 101 * MS, level) == (True, 0)


@pytest.mark.parametrize(
    ("source", "error"),
    [
        (MICROPYTHON + "PWM(15).duty_u16(0.5)", "TypeError: can't convert float to int"),
        (MICROPYTHON + "time.sleep_ms(0.5)", "TypeError"),
        (MICROPYTHON + "PWM(15, freq=7)", "ValueError: freq too small"),
        (MICROPYTHON + "Pin(30)", "ValueError: invalid pin"),
        (MICROPYTHON + "time.monotonic()", "AttributeError"),
        (CIRCUITPYTHON + "time.sleep_ms(1)", "AttributeError"),
        (CIRCUITPYTHON + "pwmio.PWMOut(15)", "TypeError"),
        (CIRCUITPYTHON + "pwmio.PWMOut(board.GP15).frequency = 99", "variable_frequency"),
        (CIRCUITPYTHON + "pwmio.PWMOut(board.GP15).duty_cycle = 65536", "0-65535"),
        (CIRCUITPYTHON + "digitalio.DigitalInOut(board.GP15).value = 1", "direction is input"),
        (CIRCUITPYTHON + "[digitalio.DigitalInOut(board.GP1) for _ in 'ab']", "GP1 in use"),
        (
            CIRCUITPYTHON + "pwmio.PWMOut(board.GP0)\npwmio.PWMOut(board.GP1, frequency=99)",
            "Invalid frequency",
        ),
    ],
)
def test_what_a_board_refuses_is_refused(tmp_path, source, error):
    assert error in run(tmp_path, source)[0].errors[0].splitlines()[-1]


SAME_AS_FIRMWARE = {
    "micropython": MICROPYTHON
    + dedent("""
        p = PWM(Pin(15))
        for hz, duty in (100, 700), (1000, 32768), (1907, 1000), (25000, 60000):
            p.init(freq=hz, duty_u16=duty)
            print(p.freq(), p.duty_u16(), p.duty_ns())
            time.sleep_ms(20 + 5000 // hz)
        p.duty_u16(0)
        time.sleep_ms(1)
    """),
    "circuitpython": CIRCUITPYTHON
    + dedent("""
        p = pwmio.PWMOut(board.GP15, variable_frequency=True)
        for hz, duty in (100, 700), (1000, 32768), (1907, 1000), (25000, 60000):
            p.frequency = hz
            p.duty_cycle = duty
            print(p.frequency, p.duty_cycle)
            time.sleep(0.02 + 5 / hz)
        p.duty_cycle = 0
        time.sleep(0.001)
    """),
}


@pytest.mark.parametrize("family", SAME_AS_FIRMWARE)
def test_pwm_is_the_real_firmwares(pytestconfig, tmp_path, family):
    image = find_image(pytestconfig, family)
    from backlit_host._emulator import Pico

    def steady(trace):
        found = [width for _, width in trace.pulses("pwm")]
        cycles = list(zip(found, found[1:], found[2:], strict=False))
        return sorted(
            {round(a / (16 * NS)) for a, *rest in cycles if all(abs(a - b) < 20 * NS for b in rest)}
        )

    with Pico(image, chip=BD6142.chip, pins=BD6142.pins) as pico:
        real_words = pico.exec(SAME_AS_FIRMWARE[family]).split()
        real = steady(pico.trace)
    outcome, words = run_clean(tmp_path, SAME_AS_FIRMWARE[family])
    assert words == real_words
    assert len(real) >= 4
    ours = steady(outcome.trace)
    assert all(min(abs(a - b) for b in ours) <= 1 for a in real)
    assert all(min(abs(a - b) for b in real) <= 1 for a in ours)


def test_lightsleep_freezes_the_pin_and_forgets_the_clock(tmp_path):
    source = """
        machine.freq(250_000_000)
        PWM(15, freq=1000, duty_u16=49152)
        time.sleep_us(2300)
        machine.lightsleep(70)
        print(machine.freq())
    """
    outcome, words = micropython(tmp_path, source, 0.1)
    expected = [750 * US, 750 * US, 70 * MS + (300 + 2 * 450) * US, 1500 * US]
    assert (widths(outcome)[:4], words) == (pytest.approx(expected, abs=20 * US), ["125000000"])


@pytest.mark.parametrize("pin", ["machine.Pin({})", "board.GP{}"])
def test_pio_has_room_for_two_of_the_drivers_programs(tmp_path, backlit_run, pin):
    pwm, other, en = map(pin.format, (3, 6, 9))
    (tmp_path / "main.py").write_text(f"""
import {pin.partition(".")[0]}
from backlit import BacklitError
from backlit.bd1601 import BD1601
from backlit.bd6142 import BD6142
plain = BD6142(pwm={pwm}, frequency="auto")
inverted = BD6142(pwm={other}, frequency="auto", invert=["pwm"])
try:
    BD1601(en={en})
except BacklitError as error:
    print(error)
plain.deinit()
print(BD1601(en={en}).step)
""")
    pico = backlit_run(tmp_path / "main.py")
    pico.advance(0.2)
    assert pico.printed == "no PIO state machine is free, with room for its program\n0\n"
