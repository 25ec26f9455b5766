"""MicroPython with LVGL 9: a slider sets the offset, and a touch anywhere ends idling."""

import lvgl as lv

from backlit.automatic import Automatic
from backlit.bd6142 import BD6142

POLL_MS = 50


def add_backlight() -> None:
    """Call this once the display and its touch panel are set up."""
    light = BD6142(enable=14, pwm=15, frequency="auto")
    screen = Automatic(light, idle=[(30, 0.25), (120, 0)], remember="brightness.json")
    slider = lv.slider(lv.screen_active())
    slider.set_range(-50, 50)
    slider.set_value(round(screen.offset * 100), 0)

    def slid(_event: object) -> None:
        screen.offset = slider.get_value() / 100

    def tick(_timer: object) -> None:
        if lv.display_get_default().get_inactive_time() < 2 * POLL_MS:
            screen.touch()
        screen.poll()

    slider.add_event_cb(slid, lv.EVENT.VALUE_CHANGED, None)
    lv.timer_create(tick, POLL_MS, None)
