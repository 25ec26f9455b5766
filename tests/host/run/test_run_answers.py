"""Small programs of the kinds that once got a wrong answer."""

import pytest

from backlit_host.recording import load
from backlit_host.trace import MS

LAMP = "--chip bd6142 --pin pwm=21 --for 0.5s"
PWM = "import machine\nlamp = machine.PWM(21, freq=2300, duty_u16=19661)\n"
LIGHT = """
        import asyncio, machine, time
        from backlit.bd6142 import BD6142
        def panel(**options):
            return BD6142(pwm=21, enable=20, fault=19, **options)
"""
PIO = """
    @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
    def wave():
        set(pins, 1)[2]
        set(pins, 0)[6]
    rp2.StateMachine(5, wave, freq=23000, set_base=machine.Pin(21)).active(1)
"""


def assert_clean_at_30_percent(result):
    assert (result.exit_code, result.found["strict_ok"]) == (0, True), result.output
    assert result.found["output"] == pytest.approx(0.3, abs=0.002)
    assert result.found["light"]["flicker"]["frequency_hz"] == pytest.approx(2300, rel=0.002)


@pytest.mark.parametrize(
    "source",
    [
        "machine.ADC(28).read_u16()\n" + PWM,
        PWM + "machine.SPI(1, 8_000_000).write(b'frame')",
        PWM + "import framebuf as f\nf.FrameBuffer(bytearray(48), 24, 16, f.MONO_HLSB).fill(1)",
        "import board, displayio, pwmio\ndisplayio.release_displays()\n"
        "lamp = pwmio.PWMOut(board.GP21, frequency=2300, duty_cycle=19661)\nwhile True: pass",
    ],
)
def test_a_panels_program_gets_its_verdict(virtual, source):
    assert_clean_at_30_percent(virtual(source, LAMP))


def test_pio_needs_the_firmware(either):
    result = either(PIO, LAMP)
    if either.is_real:
        assert_clean_at_30_percent(result)
    else:
        assert (result.exit_code, "--firmware" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import lvgl", "the module lvgl is not simulated"),
        ("from gpiozero import PWMLED", "for a Raspberry Pi"),
        ("import board\nboard.D18", "board.D18 is not a Pico's"),
        ("try:\n import lvgl\nexcept ImportError:\n raise RuntimeError('no')", "module lvgl"),
    ],
)
@pytest.mark.parametrize("wiring", ["", LAMP])
def test_anothers_module_exits_2(virtual, source, message, wiring):
    result = virtual(source, wiring)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_missing_module_can_still_be_caught(virtual):
    result = virtual("try:\n import typing\nexcept ImportError:\n print('none')", LAMP)
    assert (result.exit_code, result.words) == (0, ["none"])


def test_a_fade_to_black_only_falls_and_a_flash_would_be_reported(virtual):
    source = """
        light = panel()
        light.level = 1100
        time.sleep(1)
        light.fade(0, 1.5)
        while light.fading:
            light.poll()
            time.sleep_ms(7)
    """
    found = virtual(LIGHT + source, "--for 3s --trace t.vcd").found
    lit = [0] * 10  # in each quarter of a second, from just before the fade
    for rise, width in load("t.vcd").pulses("pwm"):
        if rise >= 750 * MS:
            lit[rise // (250 * MS) - 3] += width
    assert (found["light"]["flashes"], found["output"]) == ([], 0)
    assert (lit[0], lit[3] > 0) == (pytest.approx(250 * MS * 1100 / 65535, rel=0.01), True)
    assert lit == sorted(lit, reverse=True)
    source = PWM + "import time\nfor duty in 900, 65535, 900, 0:\n lamp.duty_u16(duty)\n"
    source += " time.sleep_ms(4 if duty > 900 else 200)"
    assert len(virtual(source, LAMP).found["light"]["flashes"]) == 1


@pytest.mark.parametrize("frequency", [2300, "'auto'"])
@pytest.mark.parametrize("paused", [False, True])
def test_a_drivers_pin_freezes_in_sleep_unless_it_is_paused(virtual, frequency, paused):
    source = f"""
        light = panel(frequency={frequency})
        light.level = 19661
        for _ in range(3):
            time.sleep_ms(100)
            {"with light.paused():" if paused else "if True:"}
                machine.lightsleep(170)
    """
    found = virtual(LIGHT + source, "--for 1s").found
    assert any("froze GP21" in note for note in found["notes"]) != paused
    assert found["ok"] if paused else not found["strict_ok"]


@pytest.mark.parametrize("paused", [False, True])
def test_a_clock_change_is_told_and_inside_paused_breaks_no_rule(virtual, paused):
    source = f"""
        light = panel(frequency=24000)
        light.level = 3
        time.sleep_ms(60)
        {"with light.paused():" if paused else "if True:"}
            machine.freq(187_500_000)
        print(light.frequency)
    """
    result = virtual(LIGHT + source, "--for 0.3s")
    assert result.exit_code == (0 if paused else 1)
    assert float(result.words[0]) == pytest.approx(24000 if paused else 36000, rel=0.001)


def test_each_of_two_faults_is_told(virtual):
    source = """
        light = panel(on_fault=lambda _: print(time.ticks_ms() // 100))
        for act in light.on, light.off, light.on, light.on:
            act()
            for _ in range(50):
                light.poll()
                time.sleep_ms(20)
    """
    result = virtual(LIGHT + source, "--inject over_current@0.5s..0.6s --inject led_short@3.2s")
    assert result.words == ["5", "32"]


def test_a_callbacks_error_is_told_and_the_fade_still_ends(virtual):
    source = """
        light = panel(on_fault=lambda _: open("/no/log", "a"), retries=2)
        async def main():
            asyncio.create_task(light.run())
            light.brightness = 0.9
            await asyncio.sleep(1)
            light.fade(0, 0.5)
            await asyncio.sleep(1)
            print("ended", light.level, light.fading)
        asyncio.run(main())
    """
    result = virtual(LIGHT + source, "--inject led_short@0.4s")
    assert ("ENOENT" in result.stderr, result.words[-3:]) == (True, ["ended", "0", "False"])
