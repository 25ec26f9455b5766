"""BD1601: count up through its steps, never above 15 mA an LED."""

import time

from backlit.bd1601 import BD1601

with BD1601(en=15, max_step=32) as light:
    for step in 1, 8, 16, 32:
        light.step = step
        print("step", step, "is", step * 30 / 64, "mA")
        time.sleep(0.25)
