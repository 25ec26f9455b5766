"""Decide which channel of a recording is which pin of a chip."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from backlit_host.models import ChipModel, Pin
from backlit_host.trace import Block, Change, Event, Run, Trace
from backlit_host.trace.blocks import blocks

_LEVELS = {"low": 0, "high": 1}
_ABSENT = "none"
_MOST_LISTED = 40
_OR_A_LEVEL = ", or give high or low for a pin that was not recorded"


class Wiring(NamedTuple):
    channels: dict[str, str]  # pin: the channel that recorded it
    levels: dict[str, int]  # pin: the level that the user says it kept
    missing: list[str]
    spare: list[str]  # channels that are no pin
    inverted: set[str]  # pins

    def label(self, pin: str) -> str:
        """A pin's channel, as --pin would name it."""
        return "!" * (pin in self.inverted) + self.channels[pin]

    def advice(self, pins: Sequence[str]) -> str:
        """The options that would supply `pins`, with spare channels as examples."""
        examples = [*self.spare, *["high"] * len(pins)]
        pairs = zip(pins, examples, strict=False)
        return " ".join(f"--pin {shlex.quote(f'{pin}={channel}')}" for pin, channel in pairs)


def match_pins(
    model: type[ChipModel],
    channels: Sequence[str],
    given: Mapping[str, str],
    needed: Sequence[str] = (),
) -> Wiring:
    """Follow `given` (pin: channel, !channel, high, low or none), and match the other pins by name.

    With nothing given, one of the `needed` pins must be found if any channel is left over.
    """
    wiring = Wiring({}, {}, [], [], set())
    settled: set[str] = set()
    for name, value in given.items():
        pin = _find_pin(model, name)
        if pin in settled:
            raise ValueError(f"the {pin} pin is given twice: keep one")
        settled.add(pin)
        if value not in channels and value.startswith(("!", "~")):
            wiring.inverted.add(pin)
            wiring.channels[pin] = find_channel(channels, value[1:])
        elif value in channels or value.lower() not in (*_LEVELS, _ABSENT):
            wiring.channels[pin] = find_channel(channels, value)
        elif value.lower() != _ABSENT:
            wiring.levels[pin] = _LEVELS[value.lower()]
    for closeness in range(4):
        waiting = [pin for pin in model.pins if pin.name not in settled]
        for candidate in waiting:
            found = [
                channel
                for channel in channels
                if channel not in wiring.channels.values()
                and _is(candidate, channel, closeness)
                and [pin for pin in model.pins if _is(pin, channel, closeness)] == [candidate]
            ]
            if len(found) > 1:
                raise ValueError(
                    f"{listed(found)} could each be the {candidate.name} pin: choose one, as in "
                    f"{wiring._replace(spare=found).advice([candidate.name])}"
                )
            if found:
                wiring.channels[candidate.name] = found[0]
                settled.add(candidate.name)
    known = wiring.channels | wiring.levels
    wiring.missing.extend(pin.name for pin in model.pins if pin.name not in known)
    wiring.spare.extend(name for name in channels if name not in wiring.channels.values())
    recorded = [pin for pin in model.inputs() if pin in wiring.channels]
    if not recorded or (wiring.spare and not given and not set(needed) & set(recorded)):
        lacking = [pin for pin in model.inputs() if pin not in known] or model.inputs()[:1]
        raise ValueError(
            f"no channel is named after the {model.name.upper()}'s {' or '.join(lacking)} pin. "
            f"The channels are {listed(channels)}. Say which is which, as in\n"
            f"  {wiring.advice(lacking)}\n"
            "A pin that was not recorded can be high or low."
        )
    return wiring


def listed(channels: Sequence[str]) -> str:
    more = f" and {len(channels) - _MOST_LISTED} more" if len(channels) > _MOST_LISTED else ""
    return ", ".join(map(repr, channels[:_MOST_LISTED])) + more


@lru_cache(64)
def _words(name: str) -> list[str]:
    """A name's words in lower case, without its scopes or bit range."""
    name = re.sub(r"\[[0-9:]*\]$", "", name.rpartition(".")[2] or name)
    return re.findall(r"[^\W_]+", name.casefold())


def _is(pin: Pin, channel: str, closeness: int) -> bool:
    """0: its very name. 1: decorated, like nSHDN. 2: an alias. 3: one word of a longer name."""
    if closeness == 0:
        return channel.casefold() == pin.name
    words = _words(channel)
    names = [pin.name, "".join(_words(pin.label)), *(pin.aliases if closeness > 1 else ())]
    forms = {form for name in names for form in (name, f"n{name}", f"{name}n", f"{name}b")}
    return "".join(words) in forms or (closeness == 3 and not forms.isdisjoint(words))


def _find_pin(model: type[ChipModel], name: str) -> str:
    for closeness in range(3):
        for pin in model.pins:
            if _is(pin, name, closeness):
                return pin.name
    raise ValueError(
        f"the {model.name.upper()} has no pin {name!r}: "
        f"choose from {', '.join(pin.name for pin in model.pins)}"
    )


def find_channel(channels: Sequence[str], name: str, otherwise: str = _OR_A_LEVEL) -> str:
    def bare(text: str) -> str:
        """So that D3 finds `Channel 3`, and top.pwm finds pwm."""
        return re.sub(r"^(?:d|ch|channel)(?=[0-9]+$)", "", "".join(_words(text))) or text

    for key in str, str.casefold, bare:
        found = [channel for channel in channels if key(channel) == key(name)]
        if len(found) == 1:
            return found[0]
    raise ValueError(f"{name!r} is not one channel: choose from {listed(channels)}{otherwise}")


class WiredTrace(Trace):
    """A trace of channels, seen as the chip's pins."""

    def __init__(self, trace: Trace, wiring: Wiring) -> None:
        super().__init__(
            [*wiring.channels, *wiring.levels],
            events=self,
            start=trace.start,
            end=trace.end,
            resolution=trace.resolution,
        )
        self._trace = trace
        self._sources = [trace.pins.index(channel) for channel in wiring.channels.values()]
        self._flipped = sum(self.mask(pin) for pin in wiring.inverted & wiring.channels.keys())
        self._fixed = sum(self.mask(pin) * level for pin, level in wiring.levels.items())
        self.initial = self._moved(trace.initial) ^ self._flipped | self._fixed

    def __iter__(self) -> Iterator[Event]:
        state = self.initial
        # A run is of highs, so an inverted one is taken edge by edge.
        for event in blocks(self._trace) if self._flipped else self._trace.events:
            if isinstance(event, Block):
                if len((block := self._block(event, state)).times):
                    state = int(block.states[-1])
                    yield block
            elif isinstance(event, Run):
                if mask := self._moved(event.mask):
                    yield event._replace(state=state, mask=mask)
            elif (new := self._moved(event.state) | self._fixed) != state:
                state = new
                yield Change(event.time, state)
        self.end, self.resolution = self._trace.end, self._trace.resolution

    def _moved(self, state: int) -> int:
        return sum((state >> source & 1) << bit for bit, source in enumerate(self._sources))

    def _block(self, block: Block, before: int) -> Block:
        states = np.full(len(block.states) + 1, self._fixed, np.uint8)
        states[0] = before
        for bit, source in enumerate(self._sources):
            states[1:] |= (block.states >> source & 1).astype(np.uint8) * np.uint8(1 << bit)
        states[1:] ^= np.uint8(self._flipped)
        moved = states[1:] != states[:-1]
        if moved.all():
            return Block(block.times, states[1:])
        return Block(block.times[moved], states[1:][moved])
