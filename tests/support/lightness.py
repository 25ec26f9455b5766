"""The light of each cycle on a pin, against the line that a fade should follow."""

from itertools import pairwise

from backlit_host.trace import SECOND


def lightness(share):
    """CIE 1931's L*, from 0 to 100."""
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share


def cycles(trace, pin, since=0.0, until=float("inf")):
    """The start, the high and the period of each whole cycle, in seconds."""
    pulses = [(rise / SECOND, width / SECOND) for rise, width in trace.pulses(pin)]
    return [
        (rise, high, later - rise)
        for (rise, high), (later, _) in pairwise(pulses)
        if rise >= since and later <= until
    ]


def errors_from_line(found, began, seconds, first, last):
    """For the cycles inside a fade between two shares of full light: each time, and its error."""
    start, end = lightness(first), lightness(last)
    return [
        (rise, lightness(high / period) - start - (end - start) * (middle - began) / seconds)
        for rise, high, period in found
        if began <= rise and (middle := rise + period / 2) <= began + seconds and period < 0.0125
    ]
