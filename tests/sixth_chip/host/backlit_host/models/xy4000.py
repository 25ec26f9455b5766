"""The model of an invented chip. Its fourth input is the one that powers it."""

from typing import ClassVar

from backlit_host.models import ChipModel, FaultFacts, Pin, StartFacts
from backlit_host.models._faults import NEVER
from backlit_host.models.facts import all_high, all_low

PWM, SPREAD, RSTB, ENABLE = 1, 2, 4, 8
POWERED = all_high(RSTB | ENABLE)


class Model(ChipModel):
    name = "xy4000"
    pins = (
        Pin("pwm", "PWM", "switches the current sinks"),
        Pin("spread", "SPREAD", "high spreads the converter's spectrum"),
        Pin("rstb", "RSTB", "low holds the chip in reset"),
        Pin("enable", "EN", "switches the whole chip"),
        Pin("fault", "FAULT", "low during a fault", is_output=True),
    )
    fault_pin = "fault"
    max_strings = 4
    start_facts = StartFacts(1e-3, 1e-3, first="rstb")
    modes: ClassVar = {"narrow": {"spectrum": "narrow"}, "wide": {"spectrum": "wide"}}
    fault_facts: ClassVar = {
        "over_voltage": FaultFacts("The boost stops", "Protection", flagged=True),
    }

    _POWERED = POWERED
    _LIT = all_high(PWM | RSTB | ENABLE)
    _RESETS = all_low(RSTB)

    def _flag_from(self):
        return -NEVER if POWERED[self._state] else NEVER
