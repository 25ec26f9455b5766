"""Breaks rules of the BD6142, so that every list in a verdict has an entry."""

import time

from machine import PWM, Pin

Pin(14, Pin.OUT, value=1)
pwm = PWM(Pin(15), freq=730, duty_u16=150)
time.sleep_ms(20)
pwm.duty_u16(0)
time.sleep_ms(12)
pwm.duty_u16(21000)
