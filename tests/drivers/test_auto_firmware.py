"""`frequency="auto"` and played fades on real MicroPython and CircuitPython, in the emulator."""

import pytest

from backlit_host._base.chips import model_class
from backlit_host.recording.light import judge_light
from backlit_host.trace import SECOND
from firmware import find_image
from lightness import cycles, errors_from_line

# The chip, its options, the pin that dims, and the dimmest share of full light.
METHODS = [
    ("bd6142", {}, "pwm", 5.12 / 9900),
    ("bd6590", {}, "pwmdrv", 5.12 / 9900),
    ("bd6590", {"dimming": "power"}, "pwmpow", 51 / 9900),
    ("bd6586", {}, "pwm", 20.4 / 9900),
    ("bd6586", {"dimming": "power"}, "en1", 51 / 9900),
    ("bl9590", {}, "brt", 0.01),
]
GPIOS = (7, 21, 3, 11)
SECONDS = 0.5


@pytest.fixture(scope="module", params=["micropython", "circuitpython"])
def pico(request):
    """It boots once, and each test solders its own chip to it."""
    image = find_image(request.config, request.param)
    from backlit_host._emulator import Pico, library_files

    with Pico(image, files=library_files(compiled=request.param == "micropython")) as pico:
        pin = "int" if request.param == "micropython" else "lambda n: getattr(board, 'GP%d' % n)"
        pico.exec("import board" if request.param == "circuitpython" else "import rp2")
        pico.exec(f"import gc, time\npin = {pin}")
        yield pico


@pytest.fixture
def build(pico):
    def build(chip, frequency="auto", **options):
        gpios = dict(zip((pin.name for pin in model_class(chip).pins), GPIOS, strict=False))
        pico.solder(chip, gpios, options)
        pins = ", ".join(f"{name}=pin({gpio})" for name, gpio in gpios.items())
        pico.exec(f"from backlit.{chip} import {chip.upper()} as Driver")
        pico.exec(f"light = Driver({pins}, frequency={frequency!r}, **{options!r})")
        pico.exec("light.fade(0.1, 0.001)\nlight.off()\ngc.collect()")  # which loads its modules
        pico.advance(0.15)
        pico.wired.restart_trace()

    yield build
    pico.exec("light.deinit()")
    assert pico.verdict.violations + pico.verdict.warnings == []


@pytest.mark.parametrize(("chip", "options", "pin", "floor"), METHODS)
def test_a_fade_up_while_it_sleeps_and_down_while_it_spins(pico, build, chip, options, pin, floor):
    build(chip, **options)
    for target, first, last in (1, floor, 1), (0, 1, floor):
        pico.exec(f"light.fade({target}, {SECONDS})")
        returned = pico.time
        pico.start(f"time.sleep({SECONDS + 0.15})" if target else "while True: pass")
        if target:
            pico.finish()
        else:
            pico.advance(SECONDS + 0.15)
            pico.send(b"\x03")
            with pytest.raises(Exception, match="KeyboardInterrupt"):
                pico.finish()
        assert pico.output == target
        # The fade began at some moment in the call, which on CircuitPython takes tens of ms.
        found = cycles(pico.trace, pin, returned)
        worst = min(
            max(abs(error) for _, error in errors_from_line(found, began, SECONDS, first, last))
            for began in (returned - ms / 1000 for ms in range(12 if is_native(pico) else 60))
        )
        print(pico.family, chip, options, target, f"{worst:.2f} points")
        assert len(found) > 100
        assert worst <= (6 if chip == "bd6142" and target else 3)
    light = judge_light(pico.trace, chip, **options)
    assert (light.flashes, light.dropouts) == ([], [])


def is_native(pico):
    return pico.family == "micropython"


def test_each_level_is_on_the_pin_within_two_periods_however_fast_they_come(pico, build):
    build("bd6590")
    pico.exec("light.level = 30000\ntime.sleep(0.02)\nlight.level = 30001")
    for level in 1, 33, 700, 1076, 20001, 64300, 65000, 65330, 65535, 9:
        said = pico.exec(f"""
            for level in range(60000, 0, -2999):
                light.level = level
            light.level = {level}
            print(light.actual_level, light.frequency)
        """).split()
        pico.advance(0.0199 + 3 / float(said[1]))
        if int(said[0]) < 65535:
            _, high, period = cycles(pico.trace, "pwmdrv")[-1]
            assert 65535 * high / period == pytest.approx(int(said[0]), abs=0.6 + 0.01 / period)
            assert 1 / period == pytest.approx(float(said[1]), rel=4e-4)
        else:
            assert pico.output == 1


@pytest.mark.parametrize(("chip", "options", "pin", "floor"), METHODS)
def test_the_second_level_after_a_start_is_taken(pico, build, chip, options, pin, floor):
    """The first score has more in it than its one cycle, so the shortcut must not replay it."""
    build(chip, **options)
    pico.exec("light.level = 50000\ntime.sleep(0.02)\nlight.level = 9000")
    pico.advance(0.02)
    assert pico.output == pytest.approx(9000 / 65535, abs=2e-4)


def test_bd6142_starts_dim_with_no_flash_and_no_poll(pico, build):
    build("bd6142")
    pico.exec("light.level = 1")
    pico.advance(1.9)
    assert pico.chip.soft_start_done
    assert max(high / period for _, high, period in cycles(pico.trace, "pwm")) < 0.006
    assert pico.output < 1 / 1900


@pytest.mark.parametrize("options", [{}, {"max_step": 50}], ids=str)
def test_bd1601_fades_while_the_program_sleeps_and_knows_where_it_was_cut_off(pico, build, options):
    build("bd1601", **options)
    pico.exec("light.fade(1, 0.2)")
    pico.advance(0.25)
    assert pico.chip.step == options.get("max_step", 64)
    for ms in 3, 17, 41, 77:
        pico.exec(f"light.step = 45\nlight.fade(0, 0.1)\ntime.sleep({ms / 1000})\nlight.step = 23")
        pico.advance(0.002)
        assert pico.chip.step == 23
    pico.exec("light.fade(0, 0.2)")
    ends = pico.time + 0.2
    pico.advance(0.25)
    assert pico.output == 0
    assert list(pico.trace.edges("en"))[-1][0] / SECOND == pytest.approx(ends, abs=0.03)


def test_with_no_state_machine_free_it_says_so_and_keeps_its_fixed_rate(pico, build):
    build("bd6586")
    if is_native(pico):
        take = "[rp2.StateMachine(n) for n in range(8)]\nfor each in taken: each.active(1)"
        give_back = "for each in taken: each.active(0)"
    else:
        pico.exec("import rp2pio, array")
        take = "[rp2pio.StateMachine(array.array('H', [0x80A0]), 10000) for n in range(8)]"
        give_back = "for each in taken: each.deinit()"
    pico.exec(f"light.frequency = 700\nlight.level = 9000\ntaken = {take}")
    try:
        with pytest.raises(Exception, match="no PIO state machine is free"):
            pico.exec("light.frequency = 'auto'")
    finally:
        pico.exec(give_back)
    pico.advance(0.02)
    assert pico.output == pytest.approx(9000 / 65535, abs=1e-4)


def test_the_machine_code_writes_the_same_ramps_as_its_plain_twin(pico):
    if not is_native(pico):
        pytest.skip("CircuitPython runs the plain one")
    said = pico.exec("""
        from backlit._fade import Fade
        from backlit._score import Law, Score
        from backlit.backends import micropython as clock
        from backlit.backends._native_player import NativeScore
        laws = Law(7812, 128, 128, 247498, 19841, 1), Law(25252, 1276, 1276, 247498, 25252, 658)
        for law in laws:
            for curve, level, target, ms in (
                ("cie", 0, 65535, 700), ("cie", 61000, 0, 86400000), ("linear", 900, 64999, 90),
            ):
                scores = Score(40), NativeScore(40)
                for score in scores:
                    score.clear()
                    score.add_fade(law, Fade(clock, curve, level, target, 34, ms), 0, ms, 25000)
                print(scores[0].length > 40 and scores[0].halves == scores[1].halves)
    """)
    assert said.split() == ["True"] * 6


class Pll:
    """Registers that keep what is written. The emulator has none for the system PLL."""

    def __init__(self):
        self._words = {}

    def read_uint32(self, offset):
        return self._words.get(offset, 0) | (offset == 0) << 31  # locked

    def write_uint32(self, offset, value):
        self._words[offset] = value

    def write_uint32_atomic(self, offset, value, kind):
        if not kind:
            self.write_uint32(offset, value)


@pytest.mark.parametrize("frequency", [2000, "auto"])
def test_the_shortcut_notices_a_change_of_the_system_clock(pico, build, frequency):
    """The emulator's clock stays at 125 MHz, so dividers for 200 MHz show as slower pulses."""
    if not is_native(pico):
        pytest.skip("CircuitPython has no shortcut")
    pico.rp2040.peripherals[0x40028] = Pll()
    build("bd6590")
    pico.exec(f"import machine\nlight.frequency = {frequency!r}\nlight.level = 30000")
    hertz = float(pico.exec("time.sleep_ms(20)\nlight.level = 30001\nprint(light.frequency)"))
    try:
        told = pico.exec("machine.freq(200_000_000)\nprint(light.frequency)\nlight.level = 30002")
        pico.advance(0.01)
        assert float(told) == pytest.approx(1.6 * hertz, rel=1e-4)
        assert 1 / cycles(pico.trace, "pwmdrv")[-1][2] == pytest.approx(hertz / 1.6, rel=1e-3)
    finally:
        pico.exec("with light.paused(): machine.freq(125_000_000)")


@pytest.mark.parametrize(
    ("chip", "frequency"), [("bd6142", "auto"), ("bd6142", 1300), ("bd1601", "auto")]
)
def test_every_pin_behind_an_inverter(pico, build, chip, frequency):
    names = [pin.name for pin in model_class(chip).pins]
    if frequency != "auto" and not is_native(pico):
        with pytest.raises(Exception, match="cannot invert"):
            build(chip, frequency, invert=names)
        assert pico.chip.charge == 0
        build(chip, invert=["enable"], frequency=frequency)
    else:
        build(chip, frequency, invert=names)
    pico.exec("light.level = 20480")
    pico.advance(0.06)
    assert pico.output == pytest.approx(20480 / 65535, rel=0.01)
    pico.exec("assert not light.fault\nlight.deinit()")
    assert pico.chip.state == "off"
