"""The same small programs on the virtual board and on real firmware in the emulator. They must
print the same, and make the same pulses. Each piece of a program is followed by a look at the pin:
a piece that makes periods of over a millisecond comes with their length in seconds.
"""

from statistics import mode

import pytest

from backlit_host.trace import NS
from firmware import find_image
from virtual_pico import Repl

ATTEMPT = """
def attempt(source):
    try:
        exec(source, globals())
    except Exception as error:
        print(type(error).__name__, error)
"""
OPENING = {
    "micropython": "import time\nfrom machine import PWM, Pin",
    "circuitpython": "import board, time\nfrom digitalio import *\nfrom pwmio import PWMOut",
}
# A frequency and a duty. 1907 Hz is the last with a divider, and 8 Hz the lowest.
RATES = [(25000, 60000), (9973, 7), (1908, 65534), (1907, 1000), (1000, 32768), (101, 700), (8, 3)]


def micropython_rates(pin):
    report = "print(p.freq(), p.duty_u16(), p.duty_ns())"
    yield f"p = PWM({pin}); {report}"
    for hz, duty in RATES:
        yield f"p.init(freq={hz}, duty_u16={duty}); {report}", max(0.001, 1 / hz)
    yield f"p.init(freq=3001, duty_ns=12345); {report}"
    yield f"p.freq(7919); {report}"
    yield f"p.init(invert=True); {report}"
    yield "p.init(invert=False, duty_u16=0)"


def circuitpython_rates(pin):
    report = "print(p.frequency, p.duty_cycle)"
    yield f"p = PWMOut(board.GP{pin}, variable_frequency=True); {report}"
    for hz, duty in [*RATES, (1, 40000)]:  # which is too low, and runs at 7.5 Hz
        yield f"p.frequency = {hz}; p.duty_cycle = {duty}; {report}", max(0.001, 1 / max(hz, 7))
    yield "p.deinit()"


# The GPIO that is watched, and the pieces.
PROGRAMS = {
    "micropython": {
        "rates": (21, micropython_rates(21)),
        "rates on channel A": (28, micropython_rates(28)),
        "the ends of the range": (
            11,
            [
                "p = PWM(11, freq=500, duty_u16=0)",
                """
                for hz in 0, 7, 8, 62_500_000, 62_500_001, 125_000_001, 250_000_001, -5, 1.5:
                    attempt("p.freq(hz)")
                    print(p.freq())
                """,
                "p.init(freq=4001, duty_u16=70000); print(p.duty_u16())",
                "p.duty_u16(-700); print(p.duty_u16())",
                "p.duty_ns(10**6); print(p.duty_ns())",
                "attempt('p.init(freq=None)'); p.duty_u16(0)",
            ],
        ),
        "a shared slice": (
            25,
            [
                "p = PWM(25, freq=3000, duty_u16=20000)",
                "q = PWM(8); q.freq(7000); print(p.freq(), q.duty_u16())",
                "q = PWM(9, duty_u16=50000); print(p.duty_u16())",
                "q.init(invert=True); p.duty_u16(9000)",
                "q.init(invert=False, duty_u16=65535); time.sleep_ms(2); q.deinit()",
                "PWM(8, duty_u16=1); p.duty_u16(30000)",
                "Pin(25, Pin.OUT, value=0); p.deinit()",
            ],
        ),
        "pins": (
            17,
            [
                "p = Pin(17); print(p, p is Pin('GP17'))",
                "p.init(Pin.OUT, value=1); print(p, p())",
                "p.toggle(); print(p())",
                "p.init(Pin.IN, Pin.PULL_UP); print(p, p())",
                "p.init(Pin.IN); p.on(); print(p, p())",
                "p.init(Pin.OUT); print(p())",
                "p.init(Pin.OPEN_DRAIN, Pin.PULL_UP); print(p, p())",
                "p.off(); print(p())",
                "PWM(p); print(p)",
                "attempt('Pin(30)'); attempt('Pin(\"GP99\")'); attempt('Pin(\"X\")')",
            ],
        ),
    },
    "circuitpython": {
        "rates": (21, circuitpython_rates(21)),
        "the ends of the range": (
            28,
            [
                "attempt('PWMOut(board.GP28, frequency=0)')",
                "p = PWMOut(board.GP28, variable_frequency=True)",
                """
                for hz in 0, 1, 7, 41_666_667, 62_500_000, 62_500_001, -5, 4001:
                    attempt("p.frequency = hz")
                    print(p.frequency)
                """,
                "attempt('p.duty_cycle = 65536'); p.duty_cycle = 65535",
                "p.deinit(); attempt('p.frequency')",
            ],
        ),
        "a shared slice": (
            19,
            [
                "p = PWMOut(board.GP19, frequency=3000, duty_cycle=20000)",
                "attempt('p.frequency = 3000'); attempt('PWMOut(board.GP19)')",
                "attempt('PWMOut(board.GP3, frequency=3000)'); attempt('PWMOut(board.GP2)')",
                "attempt('PWMOut(board.GP18, frequency=3000, variable_frequency=True)')",
                "PWMOut(board.GP2, frequency=3000).deinit()",
                "p.deinit(); p = PWMOut(board.GP18, variable_frequency=True)",
                "attempt('PWMOut(board.GP19)')",
                "attempt('PWMOut(board.GP19, variable_frequency=True)'); p.deinit()",
            ],
        ),
        "pins": (
            17,
            [
                "p = DigitalInOut(board.GP17); print(p.value, p.pull); attempt('p.value = 1')",
                "p.pull = Pull.UP; print(p.value, p.pull is Pull.UP); attempt('p.drive_mode')",
                "p.direction = Direction.OUTPUT; print(p.value); attempt('p.pull')",
                "p.value = 1; print(p.value); attempt('DigitalInOut(board.GP17)')",
                "p.deinit(); attempt('p.value'); attempt('DigitalInOut(17)')",
            ],
        ),
    },
}


@pytest.fixture(scope="module")
def boot(request):
    """CircuitPython is slow to boot, so each firmware boots once."""
    booted = {}

    def boot(family):
        image = find_image(request.config, family)
        from backlit_host._emulator import Pico

        if family not in booted:
            booted[family] = Pico(image).__enter__()
            request.addfinalizer(booted[family].__exit__)
        return booted[family]

    return boot


def observe(pico, source, period=0.001):
    """What a piece prints; then the pin's last high and low, or the level at which it rests."""
    printed = pico.exec(source)
    pico.exec(f"time.sleep({2 * period + 0.001})")
    pico.wired.restart_trace()
    pico.exec(f"time.sleep({2 * period + 0.001})")
    widths = [found[-1] / NS for found in highs_and_lows(pico) if found]
    return printed, widths or bool(pico.wired.state & pico.wired.mask("pwm"))


def highs_and_lows(pico):
    return [[width for _, width in pico.trace.pulses("pwm", level)] for level in (1, 0)]


@pytest.mark.parametrize(
    ("family", "name"), [(family, name) for family in PROGRAMS for name in PROGRAMS[family]]
)
def test_the_virtual_board_does_what_the_firmware_does(boot, family, name):
    gpio, pieces = PROGRAMS[family][name]
    real = boot(family)
    real.solder("bd6142", {"pwm": gpio}, {})
    with Repl("bd6142", {"pwm": gpio}, {}, family) as virtual:
        for piece in OPENING[family], ATTEMPT, *pieces:
            piece = piece if isinstance(piece, tuple) else (piece,)
            printed, pin = observe(real, *piece)
            assert observe(virtual, *piece) == (printed, pytest.approx(pin, abs=1)), piece


@pytest.mark.parametrize(
    ("family", "source"),
    [
        ("micropython", "p = PWM(7, freq=62_500_000, duty_u16=0); p.duty_u16(32768); p.deinit()"),
        ("circuitpython", "PWMOut(board.GP7, frequency=62_500_000, duty_cycle=32768).deinit()"),
    ],
    ids=list(OPENING),
)
def test_the_fastest_pulses_are_one_cycle_of_the_system_clock(boot, family, source):
    real = boot(family)
    real.solder("bd6142", {"pwm": 7}, {})
    with Repl("bd6142", {"pwm": 7}, {}, family) as virtual:
        for pico in real, virtual:
            pico.exec(f"{OPENING[family]}\n{source}")
            assert list(map(mode, highs_and_lows(pico))) == [8 * NS, 8 * NS]
