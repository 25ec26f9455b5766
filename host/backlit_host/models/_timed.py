"""The base of the models whose soft start is a `TimedStart`."""

from backlit_host.models._model import ChipModel
from backlit_host.models.soft_start import TimedStart
from backlit_host.trace.trains import Each, Train


class TimedModel(ChipModel):
    _soft_start: TimedStart

    def _react(self, old: int, new: int) -> None:
        self._soft_start.edge(self.time, old, new)
        super()._react(old, new)

    def _soft_start_ends(self) -> float:
        return self._soft_start.ends(self._state)

    def _chip_span(self, train: Train) -> int:
        start = self._soft_start
        span = start.span(train)
        if self.history and self._POWERED[train.upper] and not self.soft_start_done:
            # The history needs the moment at which each soft start ends.
            return min(span, train.leading(train.high < start.length) * start.rearms[train.lower])
        return span

    def _chip_skip(self, train: Train) -> Each:
        self._soft_start.skip(train)
        return super()._chip_skip(train)
