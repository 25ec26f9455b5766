"""BD6586: light all four strings, then only two of them."""

import time

from backlit.bd6586 import BD6586

with BD6586(pwm=15, en1=14, en2=13, strings=4, frequency="auto") as light:
    light.brightness = 0.6
    time.sleep(0.5)
    light.strings = 2
    time.sleep(0.5)
    print(light.strings, "strings at", light.frequency, "Hz")
