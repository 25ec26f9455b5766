"""The parts around an invented chip, whose power stage is the BD6586's."""

from backlit_host.design import bd6586
from backlit_host.design.bd6586 import PARTS, fill, sink_current

__all__ = ["CHIP", "PARTS", "fill", "sink_current"]

CHIP = bd6586.CHIP._replace(
    part_number="XY4000",
    pinout=bd6586.CHIP.pinout._replace(
        pins="VBAT EN SPREAD GND PWM ISET RSTB LED1 LED2 FAULT LED3 LED4 SW VDET EP",
        grounded=("GND", "EP"),
        left_open=(),
    ),
    joinable_pins=(),
    dimming={"pwm": bd6586.CHIP.dimming["driver"]._replace(max_hz=8000, min_pulse=10e-6)},
)
