"""ROHM BD6586MUV: a boost converter with four current sinks, chosen by two enable pins."""

from typing import Any, ClassVar

from backlit_host.models._timed import TimedModel
from backlit_host.models.facts import (
    ISET_VOLTS,
    FaultFacts,
    Pin,
    StartFacts,
    all_low,
    table,
)
from backlit_host.models.soft_start import TimedStart
from backlit_host.trace import MS

__all__ = ["Model"]

PWM, EN1, EN2 = 1, 2, 4
CODE = EN1 | EN2
POWERED = table(lambda state: state & CODE)
LIT = table(lambda state: state & CODE and state & PWM)
SINKS = {0: (), EN1: (1, 2, 3, 4), EN2: (2, 3, 4), CODE: (2, 3)}
CODE_FOR = {len(sinks): code for code, sinks in SINKS.items()}
_RESETS = all_low(PWM | CODE)
_DEFICIENCY = "Operating of the Application Deficiency"
_BOOST = "External SBD open detect and over voltage protection"
_PULL = 2.5 / 16e-6  # ohms, from the highest input current


def soft_start() -> TimedStart:
    return TimedStart(1 * MS, POWERED, LIT, _RESETS)


class Model(TimedModel):
    name = "bd6586"
    pins = (
        Pin("pwm", "PWM", "switches the current sinks", inner_pull_ohms=_PULL),
        Pin("en1", "EN1", "with EN2, powers the chip and picks the sinks", inner_pull_ohms=_PULL),
        Pin("en2", "EN2", "with EN1, powers the chip and picks the sinks", inner_pull_ohms=_PULL),
    )
    max_strings = 4
    start_facts = StartFacts(1e-3, 1e-3)
    modes: ClassVar = {
        f"{dimming}-{strings}": {"dimming": dimming, "strings": strings}
        for dimming in ("driver", "power")
        for strings in (4, 3, 2)
    }
    assumptions: ClassVar = {"iset_volts": ISET_VOLTS}
    fault_facts: ClassVar = {
        "led_open": FaultFacts(
            "A string is open; the chip drops it and the rest stay lit",
            _DEFICIENCY,
            darkens="string",
            shuts="string",
            latched=True,
            per_string=True,
        ),
        "led_short": FaultFacts(
            "Shorted LEDs lift a sink above 11.5 V; that string stays lit and the rest go dark",
            _DEFICIENCY,
            darkens="none",
            shuts="others",
            per_string=True,
        ),
        "output_short": FaultFacts("The output is shorted to ground; the boost stops", _DEFICIENCY),
        "diode_open": FaultFacts("The Schottky diode is open; the boost stops", _BOOST),
        "over_voltage": FaultFacts(
            "The output reaches 25.5 V; the boost stops and retries", _BOOST
        ),
        "over_current": FaultFacts(
            "The switch current reaches 1.5 A; the boost runs on at a lower duty",
            "Over Current Limit",
            darkens="none",
        ),
        "over_temperature": FaultFacts(
            "The die reaches 175 °C; the chip stops", "Thermal shut down"
        ),
        "under_voltage": FaultFacts(
            "VBAT falls below 2.35 V; the chip stops", "Under Voltage Lock Out"
        ),
        "iset_short": FaultFacts("ISET is shorted to ground; the sinks switch off", _DEFICIENCY),
    }

    _MIN_STRINGS = 2
    _POWERED = POWERED
    _LIT = LIT
    _RESETS = _RESETS

    @classmethod
    def dimming_pins(cls, **options: Any) -> tuple[str, ...]:
        if options.get("dimming") != "power":
            return ("pwm",)
        return tuple(pin for pin in ("en1", "en2") if cls.strap(pin, **options))

    @classmethod
    def strap(cls, pin: str, **options: Any) -> int:
        state = PWM | CODE_FOR[cls.used_sinks(**options)]
        return state >> cls.inputs().index(pin) & 1

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        self._soft_start = soft_start()
        self._soft_start.begin(self.time, self._state, cold)

    def _selects(self, state: int, string: int) -> float:
        joined = self._joined
        own = SINKS[CODE_FOR[self._sinks]][(string - 1) * joined : string * joined]
        return sum(sink in SINKS[state & CODE] for sink in own) / joined

    def _analog_gain(self, volts: float) -> float:
        return self._iset_gain(480, (24e3, 470e3), volts)  # the datasheet's example network
