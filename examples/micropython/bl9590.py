"""BL9590: step down through its 100:1 range. A dimmer request gets the dimmest legal pulse."""

import time

from backlit.bl9590 import BL9590

with BL9590(brt=15, shdn=14, ena=13, frequency="auto") as light:
    for level in 65535, 6554, 1:
        light.level = level
        print("asked for", level, "and got", light.actual_level)
        time.sleep(0.3)
