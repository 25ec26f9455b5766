"""The arithmetic of a boost converter, as the datasheets give it."""

from math import sqrt
from typing import NamedTuple


class Boost(NamedTuple):
    """One operating point."""

    vin: float
    vout: float
    iout: float
    inductance: float
    frequency: float
    efficiency: float

    @property
    def duty(self) -> float:
        """In continuous mode, without losses."""
        return max(0.0, 1 - self.vin / self.vout)

    @property
    def input_current(self) -> float:
        return self.vout * self.iout / (self.vin * self.efficiency)

    @property
    def ripple_current(self) -> float:
        """Peak to peak, in continuous mode."""
        return self.vin * self.duty / (self.inductance * self.frequency)

    @property
    def on_time(self) -> float:
        """What the switch would need to deliver the load from an empty inductor."""
        charge = 2 * self.input_current * self.duty / self.frequency
        return sqrt(charge * self.inductance / self.vin)

    @property
    def continuous(self) -> bool:
        return self.on_time >= self.duty / self.frequency

    @property
    def peak_current(self) -> float:
        if self.continuous:
            return self.input_current + self.ripple_current / 2
        return self.vin * self.on_time / self.inductance

    @property
    def boundary_inductance(self) -> float:
        """Above this, a lossless converter runs in continuous mode."""
        return self.vout * self.duty * (1 - self.duty) ** 2 / (2 * self.iout * self.frequency)

    @property
    def input_ripple_rms(self) -> float:
        if self.continuous:
            return self.ripple_current / (2 * sqrt(3))
        flowing = 2 * self.input_current / self.peak_current  # the share of each cycle
        return self.peak_current * sqrt(flowing / 3 - flowing**2 / 4)

    def ripple_voltage(self, capacitance: float, esr: float = 0.0) -> float:
        """Peak to peak: the capacitor alone feeds the LEDs while the switch is on."""
        return self.iout * self.duty / (self.frequency * capacitance) + self.peak_current * esr

    def conduction_loss(self, resistance: float) -> float:
        if self.continuous:
            return resistance * self.duty * (self.input_current**2 + self.ripple_current**2 / 12)
        return resistance * self.inductance * self.frequency * self.peak_current**3 / (3 * self.vin)

    def switching_loss(self, turn_off: float) -> float:
        return turn_off * self.peak_current * self.vout * self.frequency / 2
