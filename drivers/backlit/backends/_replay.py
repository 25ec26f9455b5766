"""A player for the Raspberry Pi: a thread hands a score's cycles to the kernel's PWM in turn."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from backlit import BacklitError
from backlit._score import Score
from backlit._util import FULL
from backlit.backends._sysfs import Channel

_FADE_STEPS = 200


class _Step(NamedTuple):
    high_ns: int
    period_ns: int
    cycles: int  # 0 for ever


def _steps(score: Score, tick_ns: int) -> Iterator[_Step]:
    high = low = 0
    for place in range(score.length):
        word = score.halves[2 * place] | score.halves[2 * place + 1] << 16
        if word & 1:
            high, low = word >> 1 & 0x7FFF, word >> 16
            high, low = high and high + 4, low and 4 * low + 16
        elif word:
            yield _Step(high * tick_ns, (high + low) * tick_ns, word >> 1)
    yield _Step(high * tick_ns, (high + low) * tick_ns, 0)


class Replay:
    def __init__(self, channel: Channel, tick_ns: int) -> None:
        self.score = Score(_FADE_STEPS)
        self._channel = channel
        self._tick_ns = tick_ns
        self._high_ns = 0
        self._thread: threading.Thread | None = None
        self._held = threading.Event()
        self._failure: BacklitError | None = None  # of the thread, for the next call to raise

    def hold(self) -> None:
        self._held.set()
        if self._thread:
            self._thread.join()
            self._thread = None

    def play(self) -> None:
        failure, self._failure = self._failure, None
        steps = deque(_steps(self.score, self._tick_ns))
        lag_ns = self._channel.period_ns  # the cycle under way
        self._apply(steps[0])
        if len(steps) > 1:
            self._held.clear()
            # Not a daemon: a script that starts a fade and ends waits for it.
            self._thread = threading.Thread(target=self._run, args=(steps, lag_ns), name="backlit")
            self._thread.start()
        if failure:
            raise failure

    def cut(self) -> None:
        self._channel.duty(0)
        self._high_ns = 0

    def reclock(self) -> None:
        """PWM has a clock of its own."""

    def close(self) -> None:
        self.hold()
        self._channel.close()

    def _run(self, steps: deque[_Step], lag_ns: int) -> None:
        due_ns = time.monotonic_ns()
        try:
            while len(steps) > 1:
                step = steps.popleft()
                due_ns += step.cycles * step.period_ns
                if len(steps) == 1:  # the last count is a minimum, so lateness must not eat it
                    due_ns = max(due_ns, time.monotonic_ns() + 2 * step.period_ns) + lag_ns
                if self._held.wait(max(0, due_ns - time.monotonic_ns()) / 1e9):
                    return
                self._apply(steps[0])
        except BacklitError as error:
            self._failure = error

    def _apply(self, step: _Step) -> None:
        high_ns, period_ns, _ = step
        if high_ns == period_ns and self._high_ns:  # a shorter period would make a runt low
            self._channel.duty(FULL)
        else:
            self._channel.cycle(high_ns, period_ns)
        self._high_ns = high_ns
