"""Decides when emulated time passes: in a caller's thread on request, or behind an open port."""

import select
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from backlit_host._emulator._errors import EmulatorError
from backlit_host._emulator._mcu import Mcu
from backlit_host._emulator._terminal import Terminal
from backlit_host._emulator._usb import Channel, Usb

_ANSWER_S = 2.0  # how long the board runs for a request that gets no answer
_REST_OF_ANSWER_S = 0.005
_SLICE_S = 0.002
_NAP_S = 0.05


class Runner:
    def __init__(self, mcu: Mcu, usb: Usb, linger: float) -> None:
        self.linger = linger
        self._mcu = mcu
        self._usb = usb
        self._terminals: dict[Channel, Terminal] = {}
        self._lock = threading.RLock()
        self._turnstile = threading.Lock()  # held by a caller that waits for the lock
        self._thread = threading.Thread(target=self._serve, name="emulated Pico", daemon=True)
        self._closed = False
        self._crash: Exception | None = None
        self._traffic = 0.0  # when a byte last crossed a port
        self._hurry_until = 0.0

    @property
    def time(self) -> float:
        return float(self._mcu.clock.nanos) / 1e9

    @contextmanager
    def paused(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            with self._turnstile:
                self._lock.acquire()
        try:
            if self._crash:
                raise self._crash
            yield
        finally:
            self._lock.release()

    def port(self, channel: Channel) -> str:
        with self.paused():
            if self._closed:
                raise EmulatorError("the emulated Pico is closed")
            if channel not in self._terminals:
                channel.from_board.clear()
                self._terminals = self._terminals | {channel: Terminal(channel)}
                if not self._thread.is_alive():
                    self._thread.start()
            return self._terminals[channel].path

    def run(
        self, seconds: float, until: Callable[[], object] = bool, keep: Channel | None = None
    ) -> bool:
        """Run for a time, or `until` something holds. What `keep` receives skips its port."""
        clock = self._mcu.clock
        end = clock.nanos + round(seconds * 1e9)
        while not until():
            if clock.nanos >= end:
                return False
            self._usb.deliver()
            self._mcu.run(end)
            self._exchange(keep)
        return True

    def close(self) -> None:
        self._closed = True
        if self._thread.is_alive():
            self._thread.join()
        terminals, self._terminals = self._terminals, {}
        for terminal in terminals.values():
            terminal.close()

    def _exchange(self, keep: Channel | None = None) -> None:
        for channel, terminal in self._terminals.items():
            if channel is keep:
                continue
            if terminal.give_output():
                self._traffic = self.time
                if not channel.to_board:
                    self._hurry_until = self.time + _REST_OF_ANSWER_S
            if terminal.take_input():
                self._traffic = self.time
                self._hurry_until = self.time + _ANSWER_S

    def _serve(self) -> None:
        while not self._closed:
            with self._turnstile:
                pass
            with self._lock:
                try:
                    nap = self._serve_a_slice()
                except Exception as error:
                    self._crash = error
                    return
            if nap > 0:
                select.select(list(self._terminals.values()), [], [], nap)

    def _serve_a_slice(self) -> float:
        """Returns how long the host may now rest."""
        self._exchange()
        before = self.time
        hurry = before < self._hurry_until or not self._usb.connected
        if not hurry and before >= self._traffic + self.linger:
            return _NAP_S
        began = time.monotonic()
        self._usb.deliver()
        self._mcu.run(self._mcu.clock.nanos + _SLICE_S * 1e9)
        self._exchange()
        # Even an unanswered request must not make time race ahead of the host.
        return (self.time - before) - (time.monotonic() - began)
