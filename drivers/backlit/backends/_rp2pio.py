"""Counted pulses from PIO on CircuitPython: no USB task or garbage collection can stretch them."""

from array import array

from backlit import BacklitError
from backlit.backends._pulses import CLOCK_HZ, PROGRAM
from backlit.backends.circuitpython import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DEADLINE_MS = 20


class Pulser:
    def __init__(self, pin: "Any") -> None:
        try:
            import rp2pio

            self._machine = rp2pio.StateMachine(
                array("H", PROGRAM),
                frequency=CLOCK_HZ,
                first_set_pin=pin,
                initial_set_pin_state=0,
                initial_set_pin_direction=1,
                wait_for_txstall=False,  # that wait has no deadline
            )
        except (ImportError, RuntimeError) as error:
            raise BacklitError("counted pulses need a free PIO state machine: %s" % error)
        self._word = array("I", (0,))
        self.deinit = self._machine.deinit

    def send(self, edges: int) -> bool:
        machine = self._machine
        word = self._word
        while machine.in_waiting:  # left by a call that Ctrl-C cut short
            machine.readinto(word)
        word[0] = edges
        machine.write(word)
        began = ticks_ms()
        while ticks_diff(ticks_ms(), began) < _DEADLINE_MS or machine.in_waiting:
            if machine.in_waiting:
                machine.readinto(word)
                return True
        raise BacklitError("the PIO state machine has stopped")
