"""BD1601 on a Raspberry Pi: step up to full. Any GPIO serves, and no overlay is needed."""

import time

import board

from backlit.bd1601 import BD1601

with BD1601(en=board.D18) as light:
    for step in 1, 8, 32, 64:
        light.step = step
        time.sleep(0.25)
