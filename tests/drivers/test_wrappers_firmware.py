"""AnalogLight inside SensedLight on real Pico firmware, with objects for the DAC and sensor."""

import pytest

from firmware import find_image

PROGRAM = """
import sys, time
from backlit.analog import AnalogLight
from backlit.bd6142 import BD6142
from backlit.sensor import SensedLight

class Dac:
    def write(self, value):
        written.append(value)
    value = property(None, write)  # as analogio's, it cannot be read

if sys.implementation.name == "circuitpython":
    from board import GP14, GP15
else:
    GP14, GP15 = 14, 15
written, faults = [], []
light = AnalogLight(BD6142(pwm=GP15, enable=GP14, on_fault=faults.append), Dac())
with SensedLight(light, lambda: amps, led_current=0.02, strings=4, window_ms=10) as light:
    light.fade(1, 0.1)
    for amps, polls in (0.080, 80), (0.060, 12):
        for _ in range(polls):
            light.poll()
            time.sleep(0.012)
        print(light.fault, faults == [light])
    print(written[0] >> 4, max(written) >> 4, written == sorted(written), light.actual_level)
"""


@pytest.mark.parametrize("family", ["micropython", "circuitpython"])
def test_a_fade_and_an_open_string(request, family):
    image = find_image(request.config, family)
    from backlit_host._emulator import Pico, library_files

    with Pico(image, files=library_files()) as pico:
        lines = pico.exec(PROGRAM).splitlines()
    # The codes of 3.3 V that lie just inside 0.05 V and 0.733 V, and the light of the second.
    assert lines == ["False False", "True True", "63 909 True 65477"]
