"""Hardware PWM on CircuitPython, exact to the timer count.

`frequency` reads back in whole hertz and `duty_cycle` as it was written, so neither shows the
widths on the pin. This follows the arithmetic of ports/raspberrypi/common-hal/pwmio/PWMOut.c.
"""

import microcontroller
import pwmio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Channel:
    glides = True

    def __init__(self, pin: "Any") -> None:
        # A light's frequency can be set at any time, and a fixed PWMOut would have to let go of
        # its pin for that. So it takes the whole slice.
        try:
            self._out = pwmio.PWMOut(pin, duty_cycle=0, frequency=1000, variable_frequency=True)
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                "%r has no PWM timer to itself (%s): GP2n, GP2n+1 and the two 16 above share one"
                % (pin, error)
            )
        self.deinit = self._out.deinit
        self.counts = 65535
        self.period_ns = 0

    def tune(self, hz: int) -> None:
        self._out.frequency = hz
        clock = microcontroller.cpu.frequency
        if hz <= clock >> 16:
            counts = 65535
            divider, rest = divmod(clock >> 12, hz)  # in sixteenths
            divider = min(4095, divider + (rest >= hz // 2))
            reads = ((clock >> 12) + divider // 2) // divider
        else:
            counts = min(65535, clock // hz)
            divider = 16
            reads = clock // (clock // hz)
        self.period_ns = -(-counts * divider * 62500000 // clock)
        if self._out.frequency != reads:  # another kind of timer: all we know is what it says
            counts = 65535
            self.period_ns = -(-1000000000 // self._out.frequency)
        # The period under way keeps its old length in counts.
        if self.counts > counts:
            microcontroller.delay_us((self.counts - counts) * self.period_ns // counts // 1000 + 2)
        self.counts = counts

    def duty(self, level: int) -> None:
        counts = self.counts
        if counts != 65535:
            # PWMOut scales by counts - 1, which can cut a count off the shortest legal pulse.
            # Find the count that is due, then the duty that PWMOut turns into it. The products
            # are split to stay below 2**30, above which an integer allocates.
            part = (level >> 8) * counts
            high = part >> 8
            high += (high + ((part & 255) << 8) + (level & 255) * counts + 32767) // 65535
            top = counts - 1
            if high > top:
                level = 65535
            else:
                level = high * (65534 // top) + (high * (65534 % top) + (top >> 1)) // top
        self._out.duty_cycle = level
