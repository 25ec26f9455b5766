"""BD6590: fade up on PWMDRV, then dim on PWMPOW, which saves power at low brightness."""

import time

from backlit.bd6590 import BD6590

with BD6590(pwmdrv=15, pwmpow=14, rstb=13, failflag=12, frequency="auto") as light:
    light.fade(0.8, seconds=0.5)
    while light.fading:
        light.poll()
        time.sleep(0.01)
    light.dimming = "power"
    light.brightness = 0.3
    time.sleep(0.5)
    print("fault" if light.fault else "no fault")
