"""BD6586: light all four strings, then only two of them."""

import time

import board

from backlit.bd6586 import BD6586

with BD6586(pwm=board.GP15, en1=board.GP14, en2=board.GP13, strings=4, frequency="auto") as light:
    light.brightness = 0.6
    time.sleep(0.5)
    light.strings = 2
    time.sleep(0.5)
    print(light.strings, "strings at", light.frequency, "Hz")
