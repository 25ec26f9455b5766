"""BD6590 on a Raspberry Pi: three levels, dimmed on PWMDRV. Needs dtoverlay=pwm."""

import time

import board

from backlit.bd6590 import BD6590

with BD6590(
    pwmdrv=board.D18, pwmpow=board.D23, rstb=board.D24, failflag=board.D25, frequency="auto"
) as light:
    for brightness in 0.1, 0.5, 1.0:
        light.brightness = brightness
        time.sleep(0.5)
        print(f"{brightness:.0%}, fault: {light.fault}")
