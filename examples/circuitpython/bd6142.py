"""BD6142: fade up, with the fault pin watched and one automatic attempt to recover."""

import time

import board

from backlit.bd6142 import BD6142

with BD6142(
    pwm=board.GP15, enable=board.GP14, fault=board.GP13, retries=1, frequency="auto"
) as light:
    light.on_fault = lambda light: print("fault")
    light.brightness = 0.1
    light.fade(1.0, seconds=1)
    while light.fading:
        light.poll()  # calls on_fault; the fade runs by itself
        time.sleep(0.01)
    print("level", light.level)
