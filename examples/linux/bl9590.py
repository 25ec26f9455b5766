"""BL9590 on a Raspberry Pi: fade out from full. Needs dtoverlay=pwm."""

import time

import board

from backlit.bl9590 import BL9590

with BL9590(brt=board.D18, shdn=board.D23, ena=board.D24, frequency="auto") as light:
    light.on()
    light.fade(0.0, seconds=1)
    while light.fading:
        light.poll()
        time.sleep(0.01)
