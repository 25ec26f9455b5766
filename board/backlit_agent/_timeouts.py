"""Host timeouts. Each belongs to the client that set it, and runs out once for each silence."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Timeout:
    def __init__(self, client: str, limit_ms: int) -> None:
        self.client = client
        self.limit_ms = limit_ms
        self.heard_ms = 0
        self.running = False  # from a request until it runs out
        self.abandoned = False  # the client has gone


class Timeouts:
    def __init__(self, clock: "Any") -> None:
        self._clock = clock
        self._all: list[_Timeout] = []

    def limit_ms(self, client: str) -> int:
        return sum(timeout.limit_ms for timeout in self._all if timeout.client == client)

    def set(self, client: str, limit_ms: int) -> None:
        """It starts with the next `heard`. A limit of 0 withdraws it."""
        self._all = [timeout for timeout in self._all if timeout.client != client]
        if limit_ms:
            self._all.append(_Timeout(client, limit_ms))

    def heard(self, client: str, took_the_light: bool) -> None:
        """A client that has gone has no say over a light that another has set since."""
        for timeout in self._all:
            if timeout.client == client:
                timeout.heard_ms = self._clock.ticks_ms()
                timeout.running = True
                timeout.abandoned = False
            elif timeout.abandoned and took_the_light:
                self.set(timeout.client, 0)

    def leave(self, client: str) -> None:
        for timeout in self._all:
            if timeout.client == client:
                timeout.abandoned = True
                if not timeout.running:
                    self.set(client, 0)

    def left_ms(self) -> "int | None":
        """Until the first runs out: 0 if one has, and None if none is running."""
        least = None
        for timeout in self._all:
            if timeout.running:
                left = self._left_ms(timeout)
                if least is None or left < least:
                    least = left
        return least

    def spend(self) -> None:
        """Stop those that have run out, now that the light is off."""
        for timeout in self._all:
            if timeout.running and not self._left_ms(timeout):
                timeout.running = False
                if timeout.abandoned:
                    self.set(timeout.client, 0)

    def _left_ms(self, timeout: _Timeout) -> int:
        silent_ms = self._clock.ticks_diff(self._clock.ticks_ms(), timeout.heard_ms)
        return max(timeout.limit_ms - silent_ms, 0)
