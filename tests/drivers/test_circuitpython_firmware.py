"""Every driver in every mode, and each example, on real CircuitPython in the emulator."""

from pathlib import Path

import pytest

from backlit_host._base.chips import CHIPS, model_class
from exercise import MODES
from firmware import find_image
from virtual_pico import gpios_for

EXAMPLES = Path(__file__).parents[2] / "examples" / "circuitpython"


@pytest.fixture(scope="module")
def pico(request):
    """It is slow to boot, so it boots once, and each test solders its own chip to it."""
    image = find_image(request.config, "circuitpython")
    from backlit_host._emulator import Pico, library_files

    with Pico(image, files=library_files()) as pico:
        pico.exec("import board, gc, time")
        yield pico


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_driver_breaks_no_rule(pico, chip, mode):
    options, gpios = model_class(chip).modes[mode], gpios_for(chip, mode)
    pins = ", ".join(f"{name}=board.GP{number}" for name, number in gpios.items())
    pico.solder(chip, gpios, options)

    def step(code):
        """The model must deliver what the driver says, to a count of the timer."""
        said = pico.exec(f"{code}\ntime.sleep(0.04)\nlight.poll()\nprint(light.actual_level)")
        assert max(pico.chip.strings) * 65535 == pytest.approx(int(said), abs=2), code

    pico.exec(f"from backlit.{chip} import {chip.upper()} as Driver")
    try:
        step(f"light = Driver({pins}, **{options!r})")
        for level in 1, 26214, 65534, 65535, 700, 0, 40000:
            step(f"light.level = {level}")
        step("for level in 9, 60000, 0, 65535, 300, 0, 20000: light.level = level")
        if pico.exec("print(light.frequency)") != "None\n":
            for end in "slowest_hz", "fastest_hz":
                step(f"light.frequency = light._mode.{end}\nlight.level = 1")
                step("light.level = 65000")
        step("light.fade(0.2, 0.05)\nwhile light.fading: time.sleep((light.poll() or 0) / 1000)")
        step("light.clear_fault()")
        if options.get("dimming") == "analog":
            step("time.sleep(1.03)")
            assert pico.wired.state & pico.wired.mask("ena")
    finally:
        pico.exec("light.deinit()\ntime.sleep(0.002)")
    assert pico.wired.state == pico.wired.fault_mask
    assert pico.violations == []


def test_level_poll_and_ticks_allocate_nothing(pico):
    allocated = pico.exec(
        """
        from backlit.bd6142 import BD6142
        def measure(hz):
            with BD6142(pwm=board.GP15, enable=board.GP14, fault=board.GP13, frequency=hz) as light:
                light.level = 40000
                time.sleep(0.05)  # at 25 kHz, soft start takes more than 22 ms
                light.level = 40001
                light.poll()
                before = gc.mem_alloc()
                for level in range(9000, 56000, 4700):
                    light.level = level
                    light.poll()
                    light._backend.ticks_diff(light._backend.ticks_ms(), 0x1FFFFFFF)
                return gc.mem_alloc() - before
        print(measure(1000), measure(1908), measure(3815), measure(25000), measure("auto"))
        """
    )
    assert allocated.split() == ["0"] * 5


def test_a_shared_slice_is_explained(pico):
    said = pico.exec(
        """
        import pwmio
        from backlit.bd6142 import BD6142
        with pwmio.PWMOut(board.GP14):
            try:
                BD6142(pwm=board.GP15)
            except ValueError as error:
                print(error)
        """
    )
    assert said.startswith("board.GP15 has no PWM timer to itself")


@pytest.mark.parametrize("chip", CHIPS)
def test_example(pico, chip):
    pico.solder(chip, gpios_for(chip), {})
    assert pico.exec((EXAMPLES / f"{chip}.py").read_text())
    assert pico.wired.state == pico.wired.fault_mask
    assert pico.violations == []
