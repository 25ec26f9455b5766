"""The RP2040's watchdog, which outlives the program that started it."""

from backlit_host._virtual.cpu import WATCHDOG, Cpu


class Watchdog:
    def __init__(self, cpu: Cpu) -> None:
        self._cpu = cpu
        self._timeout = self._due = 0
        self._alarm: int | None = None  # when it next looks, if it is running

    def start(self, timeout: int) -> None:
        self._timeout = timeout
        self.feed()
        self._look_again()

    def feed(self) -> None:
        self._cpu.spend()
        self._due = self._cpu.now + self._timeout

    def stop(self) -> None:
        self._alarm = None

    def _look_again(self) -> None:
        due = self._alarm = self._due

        def look() -> None:
            if self._alarm == due:
                self._cpu.restart(WATCHDOG) if self._due == due else self._look_again()

        self._cpu.at(due, look, lasting=True)
