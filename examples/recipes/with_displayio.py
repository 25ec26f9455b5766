"""CircuitPython: displayio draws, and backlit has the backlight."""

import time

import board
import busio
import displayio
from busdisplay import BusDisplay
from fourwire import FourWire

from backlit.bd6142 import BD6142

WAKE_UP = b"\x11\x80\x78\x29\x00"  # sleep out, wait 120 ms, display on: use your panel's sequence

displayio.release_displays()
bus = FourWire(busio.SPI(board.GP2, board.GP3), command=board.GP6, chip_select=board.GP5)
# No backlight_pin: displayio's own PWM knows nothing of the chip's order and limits.
display = BusDisplay(bus, WAKE_UP, width=320, height=240)
display.root_group = displayio.Group()
display.refresh()

with BD6142(enable=board.GP14, pwm=board.GP15, frequency="auto") as light:
    light.fade(0.6, seconds=0.5)  # only now, so that nobody sees the panel start
    while True:
        light.poll()
        time.sleep(0.1)
