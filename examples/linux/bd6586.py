"""BD6586 on a Raspberry Pi, where an INA219 in the strings' feed stands in for a fault pin.

Needs dtoverlay=pwm and dtparam=i2c_arm=on.
"""

import time

import board
from adafruit_ina219 import INA219

from backlit.bd6586 import BD6586
from backlit.sensor import SensedLight

ina219 = INA219(board.I2C())
driver = BD6586(pwm=board.D18, en1=board.D23, en2=board.D24, frequency="auto")
with SensedLight(driver, ina219, led_current=0.020, strings=4) as light:
    light.brightness = 0.8
    for _ in range(100):
        light.poll()
        time.sleep(0.01)
    print(f"{light.current * 1000:.0f} mA, fault: {light.fault}")
