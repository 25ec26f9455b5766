"""A BD6142 dimmed the obvious way, with no driver. See what its datasheet makes of that:

backlit run examples/naive.py --chip bd6142 --pin pwm=15 --pin enable=14 --for 2s --report out.html
"""

import time

from machine import PWM, Pin

pwm = PWM(Pin(15), freq=2000, duty_u16=0)
Pin(14, Pin.OUT, value=1)
for step in [*range(1, 101), *range(100, -1, -1)]:
    pwm.duty_u16(65535 * step * step // 10000)
    time.sleep_ms(9)
