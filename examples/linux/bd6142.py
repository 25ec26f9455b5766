"""BD6142 on a Raspberry Pi: fade up, and recover from a fault. Needs dtoverlay=pwm."""

import time

import board

from backlit.bd6142 import BD6142

with BD6142(pwm=board.D18, enable=board.D23, fault=board.D24, retries=3, frequency="auto") as light:
    light.on_fault = lambda light: print("fault")
    light.brightness = 0.4
    light.fade(1.0, seconds=1)
    while light.fading:
        light.poll()
        time.sleep(0.01)
