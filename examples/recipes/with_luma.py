"""A Raspberry Pi with luma.lcd: luma draws, and switches the backlight through backlit."""

from typing import Any

from luma.lcd.device import st7789

from backlit.bd6142 import BD6142


def open_display(serial: Any) -> Any:
    """`serial` is luma's interface to the panel, such as `spi(gpio_DC=24, gpio_RST=25)`."""
    light = BD6142(pwm=18, enable=23, frequency="auto")

    def backlight(on: bool) -> None:
        if on:
            light.fade(0.6, seconds=0.5)
        else:
            light.off()  # luma asks for this as the program ends, too late for a fade

    # Without `backlight`, luma would take GPIO18 for itself.
    return st7789(serial, width=320, height=240, backlight=backlight)
