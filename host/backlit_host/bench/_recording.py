"""A stretch of a board's pins, and what the chip's model makes of it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from backlit import BacklitError
from backlit_host._base.chips import model_class
from backlit_host.bench._slicing import Cursor, plain, window
from backlit_host.models import ChipModel
from backlit_host.models.history import LONGEST_CYCLE
from backlit_host.trace import SECOND, Trace

if TYPE_CHECKING:
    from backlit_host.recording.light import Light


class Recording:
    """Filled in when its `with` block ends. Times are seconds from the start of the block."""

    def __init__(self, chip: str, options: dict[str, Any], wired: Iterable[str]) -> None:
        self._model = model_class(chip)
        self._options = options
        self._driven = set(wired) & set(self._model.inputs())
        self._taken: tuple[Trace, int] | None = None

    def _fill(self, history: Trace, start: int) -> None:
        """`history` ends with the recording, and may begin before its `start`."""
        self._taken = history, start

    @property
    def _source(self) -> tuple[Trace, int]:
        if self._taken is None:
            raise BacklitError("a recording can be read only after its `with` block")
        return self._taken

    @cached_property
    def trace(self) -> Trace:
        return window(*self._source)

    @property
    def duration(self) -> float:
        history, start = self._source
        return (history.end - start) / SECOND

    @property
    def resolution(self) -> float:
        """The recorder's sample period; 0 where times are exact."""
        return self._source[0].resolution / SECOND

    @cached_property
    def chip(self) -> ChipModel:
        """A healthy chip that has seen these pins, at the end of the recording."""
        return next(self.replay([self.duration]))

    @cached_property
    def light(self) -> "Light":
        """The flashes, dropouts and flicker that the pins ask for, as `check` finds them."""
        from backlit_host.recording.light import judge_light

        history, start = self._source
        return judge_light(history, self._model.name, since=start / SECOND, **self._options)

    @cached_property
    def output(self) -> float:
        """The share of full current that the pins ask of a string, at the end of the recording."""
        history, chip = self._source[0], next(self.replay([self.duration]))
        last = max((getattr(e, "end", e.time) for e in plain(history)), default=history.start)
        if history.end - last > LONGEST_CYCLE:
            chip.advance(history.end + SECOND)  # the pins are at rest: forget any earlier blinking
        return max(chip.strings)

    def replay(self, times: Iterable[float]) -> Iterator[ChipModel]:
        """One model of a healthy chip, brought to each of these rising times in turn."""
        history, start = self._source
        chip = self._model(history.pins, history.initial, history.start, **self._options)
        cursor = Cursor(history)
        for seconds in times:
            time = min(start + round(seconds * SECOND), history.end)
            for event in cursor.until(time):
                chip.feed(event)
            chip.advance(time)
            yield chip

    def edges(self, pin: str, level: int | None = None) -> list[float]:
        """When a pin went to `level`, or changed at all."""
        return [time / SECOND for time, new in self.trace.edges(pin) if level in (None, new)]

    def widths(self, pin: str, level: int = 1) -> list[float]:
        """The length of each whole high, or low."""
        return [width / SECOND for _, width in self.trace.pulses(pin, level)]

    def levels(self) -> list[tuple[float, set[str]]]:
        """The wired inputs that are high: at time 0, and after each change of one."""
        trace = self.trace
        masks = {pin: trace.mask(pin) for pin in self._driven if pin in trace.pins}
        levels: list[tuple[float, set[str]]] = []
        for time, state in (0, trace.initial), *trace.changes():
            high = {pin for pin, mask in masks.items() if state & mask}
            if not levels or high != levels[-1][1]:
                levels.append((time / SECOND, high))
        return levels
