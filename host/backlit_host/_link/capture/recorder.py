"""What every recorder offers, and how its samples become a trace of the driver's pins."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol

from backlit import BacklitError
from backlit_host._base.chips import model_class
from backlit_host.trace import Change, Event, Trace


class Overflow(BacklitError):
    """A recording lost edges, so none of it is returned."""


class Recorder(Protocol):
    name: str  # for a report
    capacity: int  # edges in one recording; pins that change together count once

    def start(self) -> None:
        """Returns once the pins are being watched. A recording under way is dropped."""

    def stop(self) -> Trace:
        """The pins since `start`, which is time 0."""

    def close(self) -> None:
        """Drop a recording under way, if there is one."""


def straps(chip: str, wired: Collection[str], options: Mapping[str, Any]) -> dict[str, int]:
    """The level of each input that the board ties to a rail."""
    model = model_class(chip)
    return {pin: model.strap(pin, **options) for pin in model.inputs() if pin not in wired}


def build_trace(
    chip: str,
    bits: Mapping[str, int],
    strapped: Mapping[str, int],
    samples: Iterable[tuple[int, int]],
    resolution: int,
) -> Trace:
    """`samples` are times and levels, the first at the start and the last at the stop.

    `bits` says where each recorded pin is in the levels. Any other pin is left out, unless it is
    strapped: nothing is known of a fault pin that is not wired.
    """
    pins = [pin.name for pin in model_class(chip).pins if pin.name in {*bits, *strapped}]
    states = [
        sum(
            (levels >> bits[pin] & 1 if pin in bits else strapped[pin]) << n
            for n, pin in enumerate(pins)
        )
        for levels in range(2 << max(bits.values()))
    ]
    mask = len(states) - 1
    samples = iter(samples)
    time, levels = next(samples)
    initial = state = states[levels & mask]
    events: list[Event] = []
    for time, levels in samples:
        if states[levels & mask] != state:
            state = states[levels & mask]
            events.append(Change(time, state))
    return Trace(pins, initial, events, end=time, resolution=resolution)
