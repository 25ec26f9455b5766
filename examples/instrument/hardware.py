"""The instrument's buttons, sensors and fault log."""

import time

from machine import ADC, I2C, Pin

_VEML7700 = 0x10
_CONFIG, _LIGHT = 0, 4  # its registers
_GAIN_AN_EIGHTH = b"\x00\x10"  # with 100 ms, which reaches 35,000 lux
_LUX_A_COUNT = 0.5376

_bus = I2C(0, sda=Pin(4), scl=Pin(5))
_thermometer = ADC(4)  # inside the RP2040


class Button:
    """Between a GPIO and ground. It counts presses, so a busy program misses none."""

    def __init__(self, gpio: int) -> None:
        self._presses = 0
        self._moved_ms = time.ticks_add(time.ticks_ms(), -1000)
        self._pin = Pin(gpio, Pin.IN, Pin.PULL_UP)
        self._pin.irq(self._moved)

    def take(self) -> int:
        """The presses since the last call."""
        presses = self._presses
        self._presses -= presses
        return presses

    def _moved(self, pin: Pin) -> None:
        now_ms = time.ticks_ms()
        is_bounce = 0 <= time.ticks_diff(now_ms, self._moved_ms) < 20
        self._moved_ms = now_ms
        if not (is_bounce or pin.value()):
            self._presses += 1


def read_lux() -> float:
    if _bus.readfrom_mem(_VEML7700, _CONFIG, 2) != _GAIN_AN_EIGHTH:  # it has just got power
        _bus.writeto_mem(_VEML7700, _CONFIG, _GAIN_AN_EIGHTH)
    return int.from_bytes(_bus.readfrom_mem(_VEML7700, _LIGHT, 2), "little") * _LUX_A_COUNT


def read_celsius() -> float:
    volts = _thermometer.read_u16() * 3.3 / 65535
    return 27 - (volts - 0.706) / 0.001721


def log_fault(light: object) -> None:
    with open("faults.log", "a") as log:
        log.write("%d %s\n" % (time.time(), type(light).__name__))
