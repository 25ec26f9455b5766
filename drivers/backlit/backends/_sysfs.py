"""A Raspberry Pi's hardware PWM, through /sys/class/pwm."""

import os
import struct
import time
import warnings
from operator import index
from pathlib import Path
from typing import NamedTuple

from backlit import BacklitError

ROOT = Path("/sys")
_ACCESS_MS = 1000  # udev hands a new export to the gpio group some time after it appears
_TICK_NS = 100  # whole counts of a 10, 50 or 100 MHz clock, so that the kernel rounds nothing
_STATIC_HZ = 10000
_SHORTEST_LOW_NS = 50_000  # the longest that any of the chips needs
_LONGEST_SOFT_START_NS = 30_000_000
_OVERLAY_FUNCTIONS = {12: 4, 13: 4, 18: 2, 19: 2}


class Controller(NamedTuple):
    """The PWM block that reaches the header. A Pi 5 has a second one, for its fan."""

    device: str  # how the name of its `device` link ends
    channels: dict[int, int]  # by GPIO
    notch_ns: int  # a low at the end of every period, even at full duty


_BCM = Controller("20c000.pwm", {12: 0, 13: 1, 18: 0, 19: 1}, 0)
_RP1 = Controller("98000.pwm", {12: 0, 13: 1, 18: 2, 19: 3}, 20)


def require_pi() -> Controller:
    try:
        compatible = (ROOT / "firmware/devicetree/base/compatible").read_bytes()
    except OSError:
        compatible = b""
    if b"raspberrypi," not in compatible:
        raise BacklitError(
            "this machine is not a Raspberry Pi, so it has no pins to drive. To simulate the chip "
            "use `backlit serve --sim` or backlit_host.sim.Simulation; to reach a Pico use "
            "backlit_host.connect()"
        )
    return _RP1 if b"bcm2712" in compatible else _BCM


def routed_chip(gpio: int) -> Path | None:
    """The pwmchip that an overlay has connected to this pin. Chip numbers vary with the kernel."""
    controller = require_pi()
    if gpio in controller.channels:
        for chip in sorted(ROOT.glob("class/pwm/pwmchip*")):
            device = (chip / "device").resolve()
            if device.name.endswith(controller.device) and gpio in _routed_pins(device):
                return chip
    return None


def find_chip(gpio: int, number: int | None) -> Path:
    """As `routed_chip`, or the chip with that number. Says what to do where there is none."""
    if gpio not in _OVERLAY_FUNCTIONS:
        raise ValueError(
            f"GPIO{gpio} has no hardware PWM, and software PWM cannot keep the chip's shortest "
            f"pulse: dim on GPIO12, 13, 18 or 19, with a line such as `{_overlay(18)}` in "
            "/boot/firmware/config.txt"
        )
    chip = routed_chip(gpio) if number is None else ROOT / f"class/pwm/pwmchip{number}"
    if chip is None or not chip.is_dir():
        reason = f"there is no {chip}" if chip else f"hardware PWM is not enabled on GPIO{gpio}"
        raise ValueError(
            f"{reason}: add `{_overlay(gpio)}` to /boot/firmware/config.txt and reboot. "
            "Software PWM cannot keep the chip's shortest pulse"
        )
    return chip


def _has_headphones() -> bool:
    cards = ROOT.glob("class/sound/card*/id")
    return any(card.read_text().strip() == "Headphones" for card in cards)


def _overlay(gpio: int) -> str:
    return f"dtoverlay=pwm,pin={gpio},func={_OVERLAY_FUNCTIONS[gpio]}"


def _routed_pins(device: Path) -> set[int]:
    """The GPIOs in the pin groups that the device's node in the device tree refers to."""
    node = (device / "of_node").resolve()
    groups = _cells(node / "pinctrl-0")
    pins: set[int] = set()
    for handle in node.parent.glob("gpio@*/**/phandle") if groups else ():
        if _cells(handle)[0] in groups:
            for numbers in handle.parent.glob("**/brcm,pins"):
                pins.update(_cells(numbers))
            for names in handle.parent.glob("**/pins"):
                words = names.read_bytes().split(b"\0")
                pins.update(int(word[4:]) for word in words if word[4:].isdigit())
    return pins


def _cells(path: Path) -> list[int]:
    data = path.read_bytes() if path.exists() else b""
    return [cell for (cell,) in struct.iter_unpack(">I", data)]


def write(path: Path, value: object) -> None:
    path.write_text(f"{value}\n")


class Channel:
    """One channel, which rests low once claimed. It takes over what a killed program left."""

    glides = True

    def __init__(self, chip: Path, gpio: int, inverted: bool) -> None:
        controller = require_pi()
        number = controller.channels[gpio]
        if controller is _BCM and _has_headphones():
            warnings.warn(
                "analog audio shares the PWM block, and can change its pulses: put "
                "`dtparam=audio=off` in /boot/firmware/config.txt and reboot",
                RuntimeWarning,
                stacklevel=1,
            )
        self._notch_ns = controller.notch_ns
        self._path = chip / f"pwm{number}"
        self._usual, self._opposite = ("inversed", "normal") if inverted else ("normal", "inversed")
        self._inverted_at: int | None = None
        self._lock = -1
        self.counts = self.period_ns = self._level = self._high_ns = 0
        try:
            self._open(chip, number, gpio)
        except BaseException:
            self._unlock()
            raise

    def tune(self, hz: int) -> None:
        before = self.period_ns
        counts = round(1e9 / hz / _TICK_NS)
        self.cycle((self._level * counts + 32767) // 65535 * _TICK_NS, counts * _TICK_NS)
        # The period in progress keeps its length, and the driver waits only for a new one.
        _sleep_ns(before - self.period_ns)

    def duty(self, level: int) -> None:
        self._level = index(level)
        self._set_high((self._level * self.counts + 32767) // 65535 * _TICK_NS)

    def cycle(self, high_ns: int, period_ns: int) -> None:
        """Set both, to the nearest whole tick. A period may pass between the two writes, so
        their order makes its low no shorter than the old or the new one.
        """
        high_ns, low_ns = (round(ns / _TICK_NS) * _TICK_NS for ns in (high_ns, period_ns - high_ns))
        period_ns = high_ns + low_ns
        was_ns = self.counts * _TICK_NS
        from_steady_high = self._high_ns == was_ns and high_ns + _SHORTEST_LOW_NS <= was_ns
        if period_ns <= was_ns or from_steady_high:
            self._set_high(high_ns, period_ns)
            self._set_period(period_ns)
        else:
            self._set_period(period_ns)
            self._set_high(high_ns)

    def _set_period(self, ns: int) -> None:
        if ns != self.counts * _TICK_NS:
            self._write("period", ns)
            self.counts, self.period_ns = ns // _TICK_NS, ns + self._notch_ns

    def _set_high(self, ns: int, period_ns: int = 0) -> None:
        if self._notch_ns and ns == (period_ns or self.counts * _TICK_NS):
            self._invert()
        else:
            if self._inverted_at is not None:
                self._revert(self._inverted_at)
            self._write("duty_cycle", ns)
        self._high_ns = ns

    def as_output(self) -> "Channel":
        self.tune(_STATIC_HZ)
        return self

    def set(self, high: int) -> None:
        """A static level, which is on the pin by the time this returns."""
        self.duty(65535 if high else 0)
        _sleep_ns(self.period_ns)

    def close(self) -> None:
        """Disabling stops the counter wherever it stands, so the last pulse has to finish first."""
        try:
            self.duty(0)
            _sleep_ns(2 * self.period_ns)
            if self._usual == "normal":  # a disabled output may go low, whatever its polarity
                self._write("enable", 0)
        finally:
            self._unlock()

    def _open(self, chip: Path, number: int, gpio: int) -> None:
        import fcntl

        if not self._path.exists():
            self._write("export", number, chip)
        self._lock = os.open(self._path, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"the PWM channel of GPIO{gpio} is in use, by another pin or another program: "
                "stop `backlit serve` if it is running"
            ) from None
        # The kernel refuses every other write while the period is 0, as it is after an export.
        self.period_ns = int((self._path / "period").read_text())
        if not self.period_ns:
            self._write("period", 1_000_000_000 // _STATIC_HZ, patience_ms=_ACCESS_MS)
        self._write("duty_cycle", 0, patience_ms=_ACCESS_MS)
        _sleep_ns(min(self.period_ns, 1_000_000_000))
        self._write("polarity", self._usual, patience_ms=_ACCESS_MS)
        self._write("enable", 1, patience_ms=_ACCESS_MS)
        self.period_ns = self.period_ns or 1_000_000_000 // _STATIC_HZ

    def _invert(self) -> None:
        """A steady high with no notch is no duty, inverted. Polarity does not wait for the end of
        a period, so it changes only while the output is static.
        """
        if self._inverted_at is None:
            self._write("duty_cycle", 0)
            _sleep_ns(self.period_ns)
            self._inverted_at = time.monotonic_ns()
            self._write("polarity", self._opposite)

    def _revert(self, since: int) -> None:
        # A soft start counts on its high running on into the next duty's first pulse.
        if time.monotonic_ns() - since < _LONGEST_SOFT_START_NS:
            _sleep_ns(self.period_ns)
        self._write("polarity", self._usual)
        self._inverted_at = None
        _sleep_ns(_SHORTEST_LOW_NS)  # a period may start at once

    def _write(
        self, name: str, value: object, folder: Path | None = None, patience_ms: int = 0
    ) -> None:
        path = (folder or self._path) / name
        while True:
            try:
                return write(path, value)
            except PermissionError as error:
                if patience_ms <= 0:
                    raise BacklitError(
                        f"no permission to write {path}: join the gpio group with "
                        "`sudo usermod -aG gpio $USER`, and log in again"
                    ) from error
            except OSError as error:
                raise BacklitError(f"cannot write {value} to {path}: {error.strerror}") from error
            patience_ms -= 10
            _sleep_ns(10_000_000)

    def _unlock(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1


def _sleep_ns(ns: int) -> None:
    if ns > 0:
        time.sleep(ns / 1e9)
