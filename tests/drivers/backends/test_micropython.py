"""The MicroPython backend against the traps of the rp2 port. Each test runs on the virtual
board, and on real firmware where there is an image.
"""

import re
from contextlib import ExitStack
from itertools import pairwise

import pytest

from backlit_host._base.chips import driver_class, model_class
from backlit_host.trace import NS, US
from exercise import MODES
from firmware import find_image
from lightness import cycles
from real_pico import RealPico
from virtual_pico import Repl

BD6142 = {"pwm": 15, "enable": 14, "fault": 13}  # slice 7, which a soft reset leaves running
BD6142_ON_SLICE_1 = BD6142 | {"pwm": 3}  # which it halts
JITTER = 100 * NS  # the emulator moves PIO's edges by up to one CPU instruction; a PIO cycle is 160


@pytest.fixture(params=["virtual", "firmware"])
def boot(request):
    """Returns a board on which `make()` builds the driver. No test may break a rule."""
    image = find_image(request.config) if request.param == "firmware" else None
    boards = []

    def boot(chip, pins, **options):
        if image:
            pico = stack.enter_context(RealPico(image, chip, pins, options))
        else:
            pico = stack.enter_context(Repl(chip, pins, options))
        pico.prepare = lambda: pico.exec(f"""
            import machine, time
            from backlit.{chip} import {chip.upper()} as Driver
            def make(**changes):
                return Driver(**dict({pins | options}, **changes))
            def finish():
                while light.fading:
                    time.sleep_ms(light.poll() or 0)
        """)
        pico.prepare()
        boards.append(pico)
        return pico

    with ExitStack() as stack:
        yield boot
        for pico in boards:
            assert pico.verdict.violations == []


def raises(text):
    return pytest.raises((Repl.Error, RealPico.Error), match=re.escape(text))


def assert_all_low(pico):
    pico.advance(0.03)
    trace = pico.trace
    for pin in pico.chip.inputs():
        time, level = [(0, 0), *trace.edges(pin)][-1]
        assert level == 0, pin
        assert time <= (pico.time - 0.029) * 1e12, pin


def assert_light_is_as_told(pico):
    pico.advance(0.25)
    told = int(pico.exec("print(light.actual_level)"))
    assert max(pico.chip.strings) * 65535 == pytest.approx(told, abs=1)


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_every_driver_in_every_mode(boot, chip, mode):
    options = model_class(chip).modes[mode]
    pins = dict(zip(driver_class(chip).PINS, (14, 15, 16, 17), strict=False))
    together = model_class(chip).dimming_pins(**options)
    pico = boot(chip, pins | dict.fromkeys(together, pins[together[0]]), **options)
    pico.exec("light = make()")
    assert not list(pico.trace.changes())
    hertz = float(pico.exec("print(light.frequency or 0)"))
    steps = ["level = 1", "brightness = 0.4", "level = 65534", "level = 65535", "level = 20000"]
    steps += [f"frequency = {hertz * 0.8}"] if hertz else ["step = 3", "max_step = 20", "step = 2"]
    steps += ["fade(0.1, 0.05); finish()", "clear_fault()", "off()", "on()"]
    for step in steps:
        pico.exec("light." + step)
        assert_light_is_as_told(pico)
        assert (pico.output > 0) == (step != "off()")
    pico.advance(1.1)  # the BL9590's PLL locks
    pico.exec("light.poll()")
    assert_light_is_as_told(pico)
    pico.exec("light.deinit()")
    assert_all_low(pico)
    assert pico.verdict.warnings == []


def test_stopping_at_any_phase_cuts_no_pulse_and_leaves_no_pin_high(boot):
    pico = boot("bd6590", {"pwmdrv": 2, "pwmpow": 4, "rstb": 6})
    for phase in range(5):
        pico.exec(
            f"with make() as light:\n light.level = 49151\n time.sleep_us({3000 + 200 * phase})"
        )
        assert_all_low(pico)
    widths = [width for _, width in pico.trace.pulses("pwmdrv")]
    assert len(widths) >= 15
    assert widths == pytest.approx([750 * US] * len(widths), abs=20 * NS)


def test_a_change_of_frequency_bends_no_cycle_by_more_than_a_half(boot):
    pico = boot("bd6590", {"pwmdrv": 2, "pwmpow": 4, "rstb": 6})
    pico.exec("light = make()\nlight.level = 16384")
    for hertz in 25000, 400, 5000, 1000:
        pico.exec(f"light.frequency = {hertz}\ntime.sleep_ms(6)")
        assert float(pico.exec("print(light.frequency)")) == pytest.approx(hertz, rel=1e-4)
    found = cycles(pico.trace, "pwmdrv")
    assert {round(high * 1e6) for _, high, _ in found} >= {10, 625, 50, 250}
    assert all(0.25 / 1.5 <= high / period <= 0.25 * 1.5 for _, high, period in found)


def test_the_shortest_pulse_is_legal_and_nonsense_never_reaches_the_timer(boot):
    pico = boot("bd6590", {"pwmdrv": 2, "pwmpow": 4, "rstb": 6})
    pico.exec("light = make()\nlight.level = 1\nlight.level = 1000.0\nlight.level = 1")
    pico.advance(0.01)
    assert 5 * US <= min(width for _, width in pico.trace.pulses("pwmdrv")) < 5.05 * US
    pico.exec("light.level = 30000")
    for value in "-1", "65536", "2**32 + 1000", "1000 - 2**32", "1000.5", "None", "'1'":
        with raises("ValueError: level must be"):
            pico.exec(f"light.level = {value}")
    assert pico.exec("print(light.level)") == "30000\n"
    assert_light_is_as_told(pico)


@pytest.mark.parametrize("other", [2, 18, 19])
def test_two_pins_on_one_slice_are_explained(boot, other):
    pico = boot("bd6142", BD6142_ON_SLICE_1)
    pico.exec(f"machine.PWM(machine.Pin({other}), duty_u16=0)")
    with raises(f"GP3 shares its PWM timer with GP{other}"):
        pico.exec("make()")
    assert not list(pico.trace.changes())


def test_a_drivers_own_pins_may_share_a_slice(boot):
    pico = boot("bd6590", {"pwmdrv": 2, "pwmpow": 3, "rstb": 6})
    pico.exec("light = make()\nlight.level = 30000\nlight.dimming = 'power'")
    assert_light_is_as_told(pico)
    pico.exec("light.off()")
    pico.soft_reset()  # GP3 stays on PWM
    pico.prepare()
    pico.exec("light = make()\nlight.level = 30000")
    assert_light_is_as_told(pico)


def test_an_exception_leaves_the_pins_low(boot):
    pico = boot("bd6142", BD6142)
    with raises("ZeroDivisionError"):
        pico.exec("with make() as light:\n light.level = 60000\n time.sleep_ms(20)\n 1 / 0")
    assert list(pico.trace.pulses("pwm"))
    assert_all_low(pico)


def test_ctrl_c_leaves_the_pins_low(boot):
    pico = boot("bd6142", BD6142)
    pico.exec("light = make()")
    with raises("KeyboardInterrupt"):
        pico.exec("with light:\n light.level = 60000\n time.sleep_ms(900)", ctrl_c_after=0.02)
    assert list(pico.trace.pulses("pwm"))
    assert_all_low(pico)


def test_ctrl_c_inside_a_sequence_leaves_the_driver_true_to_its_pins(boot):
    pico = boot("bd6590", {"pwmdrv": 2, "pwmpow": 4, "rstb": 6})
    pico.exec("light = make()")
    for call in "off(); light.level = 1", "frequency = 25000", "dimming = 'power'":
        for after in 0.0005, 0.0013, 0.002, 0.004, 0.009:
            pico.exec("light.dimming = 'driver'\nlight.frequency = 1000\nlight.level = 1")
            with raises("KeyboardInterrupt"):
                pico.exec(f"light.{call}\ntime.sleep_ms(900)", ctrl_c_after=after)
            pico.exec("light.level = 1")
            pico.advance(0.01)
            assert pico.output >= 0.005, (call, after)  # 5 us at 1 kHz
            pico.exec("light.level = 16384")
            pico.advance(0.03)
            assert pico.output == pytest.approx(0.25, abs=0.001), (call, after)


@pytest.mark.parametrize("pins", [BD6142, BD6142_ON_SLICE_1], ids=["runs on", "halts"])
def test_a_new_driver_darkens_a_chip_that_a_soft_reset_left_lit(boot, pins):
    pico = boot("bd6142", pins)
    pico.exec("light = make()\nlight.level = 62000\ntime.sleep_ms(20)")
    pico.soft_reset()
    pico.advance(0.003)
    assert pico.output > 0.9
    pico.prepare()
    pico.exec("light = make()")
    assert_all_low(pico)
    pico.exec("light.level = 30000")
    assert_light_is_as_told(pico)


def test_a_new_bd1601_driver_counts_from_off_after_a_soft_reset(boot):
    pico = boot("bd1601", {"en": 5})
    pico.exec("light = make()\nlight.step = 40")
    pico.soft_reset()
    pico.prepare()
    pico.exec("light = make()")
    assert_all_low(pico)
    pico.exec("light.step = 8")
    pico.advance(0.01)
    assert pico.output == 8 / 64


def test_a_fade_and_the_fault_monitor_cross_the_wrap_of_the_ticks(boot):
    pico = boot("bd6142", BD6142, curve="linear")
    pico.exec("light = make()\nlight.level = 20000")
    pico.wrap_ticks_in(0.1)
    before = int(pico.exec("light.fade(1, 0.2)\nprint(time.ticks_ms())"))
    levels = []
    for _ in range(8):
        pico.advance(0.02)
        levels.append(int(pico.exec("light.poll()\nprint(light.level)")))
    assert int(pico.exec("print(time.ticks_ms())")) < 1000 < before
    assert all(4000 < later - earlier < 7000 for earlier, later in pairwise(levels[:6]))
    assert pico.exec("finish()\nprint(light.level, light.fault)") == "65535 False\n"


def test_the_interrupt_catches_a_fault_between_polls(boot):
    pico = boot("bd6142", BD6142)
    pico.exec("light = make()\nlight.level = 65535\ntime.sleep_ms(20)\nlight.poll()")
    pico.inject("output_short")
    pico.advance(0.02)
    pico.heal()
    pico.advance(0.02)
    assert [level for _, level in pico.trace.edges("fault")] == [0, 1]
    # A hard handler that allocated would print a MemoryError, and miss the fault.
    assert pico.exec("print(light.fault)") == "True\n"


def test_pio_sends_each_count_as_lows_of_one_width(boot):
    pico = boot("bd1601", {"en": 5})
    pico.exec("light = make()")
    steps = [1, 2, 64, 63, 1, 33, 32]
    for step in steps:
        pico.exec(f"light.step = {step}")
        pico.advance(0.002)
        assert pico.output == step / 64
    lows = [width for _, width in pico.trace.pulses("en", 0)]
    assert len(lows) == sum((later - earlier) % 64 for earlier, later in pairwise(steps))
    assert lows == pytest.approx([1280 * NS] * len(lows), abs=JITTER)
    pico.exec("light.off()")
    assert_all_low(pico)


def test_state_machines_are_given_back_and_a_stopped_one_is_reported(boot):
    pico = boot("bd1601", {"en": 5})
    pico.exec("for _ in range(9):\n make().deinit()\nfor _ in range(9):\n light = make()")
    pico.exec("import rp2\nrp2.StateMachine(0).active(0)")
    with raises("the PIO state machine has stopped"):
        pico.exec("light.step = 5")


def test_garbage_collection_and_interrupts_stretch_no_low(request):
    with RealPico(find_image(request.config), "bd1601", {"en": 5}) as pico:
        pico.exec("""
            import gc, machine, time
            from backlit.bd1601 import BD1601
            light = BD1601(en=5)
            light.step = 1
            def stall(_):
                time.sleep_us(150)
            timers = [machine.Timer(freq=3000, callback=stall, hard=True),
                      machine.Timer(freq=100, callback=lambda _: gc.collect(), hard=False)]
            for step in range(64, 44, -1):
                light.step = step
            for timer in timers:
                timer.deinit()
        """)
        pico.advance(0.01)
        lows = [width for _, width in pico.trace.pulses("en", 0)]
        assert lows == pytest.approx([1280 * NS] * 63 * 20, abs=JITTER)
        assert pico.output == 45 / 64
        assert pico.violations == []


@pytest.mark.parametrize("frequency", [1000, "auto"])
def test_the_hot_paths_run_with_the_heap_locked(request, frequency):
    with RealPico(find_image(request.config), "bd6142", BD6142) as pico:
        pico.exec(f"""
            import micropython, time
            from backlit.bd6142 import BD6142
            def hot(light):
                micropython.heap_lock()
                try:
                    while light.fading:
                        time.sleep_ms(light.poll() or 0)
                    light.level = 65535
                    light.level = 7
                    light.level = 12345
                    light.poll()
                finally:
                    micropython.heap_unlock()
            light = BD6142(frequency={frequency!r}, **{BD6142})
            light.level = 5000
            light.fade(1, 0.1)
            hot(light)
        """)
        pico.advance(0.02)
        assert pico.output == pytest.approx(12345 / 65535, abs=2e-4)
