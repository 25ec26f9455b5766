"""displayio, as CircuitPython's shared-module/busdisplay has it: no image at hand includes it."""

import struct
from pathlib import Path

import pytest

from backlit_host.recording import load, measure

LAMP = "--chip bd6142 --pin pwm=21"
DISPLAY = """
        import board, busio, busdisplay, displayio, fourwire, supervisor, terminalio, time
        def display(**keywords):
            spi = busio.SPI(board.GP10, board.GP11)
            bus = fourwire.FourWire(spi, command=board.GP8, chip_select=board.GP9)
            commands = b"\\x01\\x80\\x96" b"\\x3a\\x01\\x55" b"\\x29\\x80\\xff"
            return busdisplay.BusDisplay(bus, commands, width=240, height=135, **keywords)
"""


def test_the_backlight_pin_runs_at_50_khz_and_outlives_the_program(virtual):
    source = "display(backlight_pin=board.GP21).brightness = 0.4"
    result = virtual(f"{DISPLAY}        {source}", f"{LAMP} --for 1s --trace t.vcd")
    assert "pwm_period_min" in [each["rule"] for each in result.found["violations"]]
    trace = load("t.vcd")
    pwm, times = measure(trace)["pwm"], [time / 1e12 for time, _ in trace.edges("pwm")]
    assert (pwm.frequency_hz, pwm.duty) == pytest.approx((50_000, 0.4), rel=0.002)
    assert (times[0], times[-1]) == pytest.approx((0.15 + 0.01 + 0.5, 1), abs=0.001)


def test_its_frequency_and_polarity_can_be_chosen(virtual):
    source = """
        display(backlight_pin=board.GP21, backlight_pwm_frequency=2300, backlight_on_high=False,
                brightness=0.7)
    """
    result = virtual(DISPLAY + source, f"{LAMP} --for 1s --strict")
    assert (result.exit_code, result.found["output"]) == (0, pytest.approx(0.3, abs=0.002))


@pytest.mark.parametrize("release", [False, True])
def test_a_display_keeps_its_pins_through_a_reload_until_they_are_released(virtual, release):
    source = f"""
        {"displayio.release_displays()" * release}
        display(backlight_pin=board.GP21)
        supervisor.reload()
    """
    result = virtual(DISPLAY + source, f"{LAMP} --for 2s")
    assert ("GP10 in use" in result.stderr) != release
    assert len(result.found["restarts"]) == 1 + release


def test_things_to_show_keep_their_sizes_and_contents(virtual):
    Path("Logo.BMP").write_bytes(b"BM" + bytes(16) + struct.pack("<iiHH", 37, 21, 1, 4))
    source = """
        screen, logo = display(rotation=90), displayio.OnDiskBitmap("/logo.bmp")
        bitmap, palette = displayio.Bitmap(5, 3, 4), displayio.Palette(4)
        bitmap[4, 1], palette[2] = 3, (1, 2, 3)
        screen.root_group = displayio.Group(scale=2)
        screen.root_group.append(displayio.TileGrid(logo, pixel_shader=logo.pixel_shader, x=9))
        screen.rotation = 0
        tile = screen.root_group[0]
        print(screen.width, tile.tile_width, tile.x, len(logo.pixel_shader), bitmap[9], palette[2])
        print(terminalio.FONT.get_glyph(65).shift_x, screen.refresh())
        screen.brightness = 0.5
    """
    result = virtual(DISPLAY + source, LAMP)
    assert result.words[:8] == ["135", "37", "9", "16", "3", str(0x010203), "6", "True"]
    assert result.stderr.endswith("RuntimeError: Brightness not adjustable\n")


def test_a_file_beside_the_script_still_stands_in(virtual):
    Path("displayio.py").write_text("NAME = 'mine'")
    assert virtual("import displayio\nprint(displayio.NAME)", LAMP).words == ["mine"]
