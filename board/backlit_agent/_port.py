"""A board's serial port, which never waits for a host that has stopped reading."""

_MOST_UNSENT = 2048  # bytes; further replies are dropped whole


class QueuedPort:
    """A platform supplies `_send` and `_receive`. Replies go out during `read`."""

    def __init__(self) -> None:
        self._unsent = b""

    def write(self, reply: bytes) -> None:
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += reply
        self._flush()

    def read(self, wait_ms: int) -> bytes:
        """What arrives within that time, or b"". While replies are leaving, requests wait."""
        if not self._unsent:
            return self._receive(wait_ms)
        return b"" if self._flush() else self._receive(min(wait_ms, 1))

    def _flush(self) -> int:
        sent = self._send(self._unsent)
        if sent:
            self._unsent = self._unsent[sent:]
        return sent

    def _send(self, data: bytes) -> int:
        """Hand over as much as goes at once, and return the number of bytes."""
        raise NotImplementedError

    def _receive(self, wait_ms: int) -> bytes:
        raise NotImplementedError
