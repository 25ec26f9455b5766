"""A Raspberry Pi for tests: a stand-in gpiod and I2C bus under the real Blinka, and a stand-in
sysfs tree. Their edges go to a chip model and its rules, on a virtual clock.

`python fake_pi.py FOLDER BOARD_FILE PROGRAM [ARGUMENT]...` runs a script, or `backlit`, on one.
"""

import errno
import json
import math
import os
import runpy
import selectors
import signal
import struct
import sys
import threading
import time
from contextlib import ExitStack
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

from backlit import backends
from backlit.backends import _replay, _sysfs, linux
from backlit_host import boardfile
from backlit_host._virtual.board import VirtualBoard
from backlit_host.trace import MS, NS, SECOND, US
from fake_i2c import Bus

_BLINKA = ("adafruit", "board", "busio", "digitalio", "gpiod", "microcontroller", "micropython")
_BLINKA += ("pwmio", "circuitpython_typing")
_TICK = 20 * NS  # a 50 MHz PWM clock
_loaded = {}  # Blinka's modules for each model of Pi, kept out of sys.modules between tests
_pi = None


def _error(number):
    return OSError(number, os.strerror(number))


class Counter:
    """One PWM channel's hardware. Period and duty wait for the wrap; enable and polarity do not.

    A Pi 5's counts one tick more than its period, which leaves a notch at full duty.
    """

    def __init__(self, notch):
        self.period = self.duty_cycle = self.enable = 0
        self.polarity = "normal"
        self.notch = notch
        self.high = False
        self.falls = self.wraps = math.inf

    @property
    def level(self):
        return bool(self.enable) and self.high != (self.polarity == "inversed")

    @property
    def due(self):
        return min(self.falls, self.wraps)

    def step(self, now):
        if now < self.wraps:
            self.high, self.falls = False, math.inf
            return
        high, period = (round(ns * NS / _TICK) * _TICK for ns in (self.duty_cycle, self.period))
        self.high = high > 0
        self.wraps = now + period + self.notch
        self.falls = now + high if self.high and now + high < self.wraps else math.inf

    def store(self, name, text, now):
        """The checks of the kernel's PWM core, which judges each write alone."""
        if name == "polarity" and text not in ("normal", "inversed"):
            raise _error(errno.EINVAL)
        value = text if name == "polarity" else int(text)
        state = vars(self) | {name: value}
        if not 0 <= state["duty_cycle"] <= state["period"] > 0 or state["enable"] not in (0, 1):
            raise _error(errno.EINVAL)
        if name == "enable" and value != self.enable:
            self.high, self.falls, self.wraps = False, math.inf, now if value else math.inf
        setattr(self, name, value)


class Line:
    """A gpiod line request. As on a Pi's kernel, a released output keeps its level."""

    def __init__(self, config, consumer):
        (self.gpio,) = config
        self.pi = _pi
        if self.gpio in _pi.requested:
            raise _error(errno.EBUSY)
        _pi.requested.add(self.gpio)
        _pi.routed.discard(self.gpio)  # the pin leaves its PWM function, for good

    def reconfigure_lines(self, config):
        settings = config[self.gpio]
        self.pi.log.append((self.gpio, settings.direction))
        if settings.direction == "output":
            self.set_value(self.gpio, settings.output_value)
        else:
            self.pi.bias[self.gpio] = settings.bias
            self.pi.board.release(self.gpio)

    def set_value(self, gpio, value):
        self.pi.spend(3 * US)
        self.pi.log.append((gpio, value))
        self.pi.drive(gpio, value)
        if not value:
            self.pi.spend(next(self.pi.stalls, 0))

    def get_value(self, gpio):
        self.pi.spend(3 * US)
        return int(self.pi.bias.get(gpio) == "up" and self.pi.level(gpio))

    def release(self):
        self.pi.requested.discard(self.gpio)


class Worker:
    """A driver's thread and its event. It runs only while the program waits, on virtual time."""

    def __init__(self, pi):
        self.due = math.inf
        self._pi = pi
        self._is_set = self._alive = False
        self._turn, self._returned = threading.Semaphore(0), threading.Semaphore(0)
        pi.workers.append(self)

    def set(self):
        self._is_set = True

    def clear(self):
        self._is_set = False

    def wait(self, seconds):
        self.due = self._pi.board.now + round(seconds * SECOND) + next(self._pi.lateness, 0)
        self._returned.release()
        self._turn.acquire()
        return self._is_set

    def start(self, target, args):
        def run():
            self._turn.acquire()
            self._pi.threads.add(threading.get_ident())
            try:
                target(*args)
            finally:
                self._pi.threads.remove(threading.get_ident())
                self._alive = False
                self._returned.release()

        self._alive, self.due = True, self._pi.board.now
        threading.Thread(target=run, daemon=True).start()

    def step(self, now=None):
        self.due = math.inf
        self._turn.release()
        self._returned.acquire()

    def join(self):
        while self._alive:
            self.step()


def _threading(pi):
    def thread(target, args, name):
        worker = target.__self__._held
        return SimpleNamespace(start=lambda: worker.start(target, args), join=worker.join)

    return SimpleNamespace(Event=lambda: Worker(pi), Thread=thread)


def _gpiod():
    module = ModuleType("gpiod")
    module.__spec__, module.__version__ = ModuleSpec("gpiod", None), "2.3.0"
    module.LineSettings = SimpleNamespace
    module.line = SimpleNamespace(
        Value=SimpleNamespace(INACTIVE=0, ACTIVE=1),
        Direction=SimpleNamespace(INPUT="input", OUTPUT="output"),
        Bias=SimpleNamespace(DISABLED=None, PULL_UP="up", PULL_DOWN="down"),
    )
    info = SimpleNamespace(label="pinctrl-bcm2711", num_lines=58)
    chip = SimpleNamespace(get_info=lambda: info, close=lambda: None, request_lines=Line)
    module.Chip = lambda path: chip
    return module


class FakePi:
    """`routed` are the GPIOs that the overlay gives to PWM; `number` is their pwmchip's."""

    def __init__(self, folder, chip, pins, *, model=4, routed=(18,), number=0, **options):
        self.board = VirtualBoard()
        self.wired = self.board.fit(chip, pins, options)
        self.chip = self.wired.model
        self.model = model
        self.root = Path(folder) / "sys"
        self.pwmchip = self.root / f"class/pwm/pwmchip{number}"
        self.routed = set(routed)
        self.counters = {}
        self.requested = set()
        self.bias = {}
        self.log = []  # (GPIO, direction or level) and (sysfs file, text)
        self.stalls = iter(())  # how long the program is preempted after each GPIO goes low
        self.workers, self.threads = [], {threading.get_ident()}
        self.lateness = iter(())  # how much each of a thread's sleeps runs over
        self.udev_delay = 40 * MS
        self.i2c = Bus(self)
        self._granted = {}
        self._channels = (
            {12: 0, 13: 1, 18: 2, 19: 3} if model == 5 else {12: 0, 13: 1, 18: 0, 19: 1}
        )
        self._make_tree(number)

    def level(self, gpio):
        return self.board.read(gpio)

    def drive(self, gpio, level):
        self.board.write(gpio, level)

    def spend(self, picoseconds):
        end = self.board.now + picoseconds
        while True:
            clocked = [*self.counters.values(), *self.i2c.clocked, *self.workers]
            first = min(clocked, key=_due, default=None)
            if first is None or first.due > end:
                return self.board.run_to(end)
            self.board.run_to(first.due)
            first.step(self.board.now)
            self._follow()

    def run(self, light, seconds):
        """Poll a driver for a while, as often as it asks."""
        end = self.board.now + round(seconds * SECOND)
        while self.board.now < end:
            due = light.poll()
            self.spend(max(0, min(end - self.board.now, (50 if due is None else due) * MS)))

    def write(self, path, value):
        """A write to a file in sysfs."""
        self.spend(30 * US)
        assert self.root in path.parents
        if not path.exists():
            raise _error(errno.ENOENT)
        self.log.append((path.name, str(value)))
        assert self.pwmchip in path.parents, "that is the fan's PWM"
        if path.name == "export":
            return self._export(int(value))
        channel = int(path.parent.name[3:])
        if self.board.now < self._granted[channel]:
            raise _error(errno.EACCES)
        self.counters[channel].store(path.name, str(value), self.board.now)
        path.write_text(f"{value}\n")
        self._follow()

    def summary(self):
        verdict = self.wired.verdict()
        return {
            "violations": [str(each) for each in verdict.violations],
            "warnings": [str(each) for each in verdict.warnings],
            "high": self.wired.state & ~self.wired.fault_mask,
            "charge": self.chip.charge,
            "enabled": sum(counter.enable for counter in self.counters.values()),
        }

    def __enter__(self):
        global _pi
        _pi = self
        self._stack = stack = ExitStack()
        forced = {
            "BLINKA_FORCECHIP": "BCM2XXX",
            "BLINKA_FORCEBOARD": "RASPBERRY_PI_5" if self.model == 5 else "RASPBERRY_PI_4B",
        }
        stack.enter_context(mock.patch.dict(os.environ, forced))
        stack.enter_context(mock.patch.object(_sysfs, "ROOT", self.root))
        stack.enter_context(mock.patch.object(_sysfs, "write", self.write))
        stack.enter_context(mock.patch.object(_replay, "threading", _threading(self)))
        stack.enter_context(mock.patch.object(linux, "_lights", {}))
        stack.enter_context(mock.patch.dict(linux._default._undo))
        assert backends._default() is linux
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        self._on_virtual_time("sleep", lambda seconds: self.spend(round(seconds * SECOND)))
        self._on_virtual_time("monotonic_ns", self._monotonic_ns)
        self._load_blinka()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _monotonic_ns(self):
        self.spend(200 * NS)
        return self.board.now // NS

    def _on_virtual_time(self, name, virtual):
        real = getattr(time, name)

        def either(*arguments):
            return (virtual if threading.get_ident() in self.threads else real)(*arguments)

        self._stack.enter_context(mock.patch.object(time, name, either))

    def _load_blinka(self):
        def take():
            names = [name for name in sys.modules if name.startswith(_BLINKA)]
            return {name: sys.modules.pop(name) for name in names}

        self._stack.callback(sys.modules.update, take())
        self._stack.callback(lambda: _loaded.update({self.model: take()}))
        sys.modules.update(_loaded.get(self.model) or {"gpiod": _gpiod()})
        generic = "adafruit_blinka.microcontroller.generic_linux."
        import_module(generic + "raspberry_pi_pin")._chip_paths = lambda: [Path("gpiochip0")]
        import_module(generic + "i2c").smbus = SimpleNamespace(SMBus=lambda number: _pi.i2c)

    def _follow(self):
        for gpio in self.routed:
            if counter := self.counters.get(self._channels[gpio]):
                self.drive(gpio, counter.level)

    def _export(self, channel):
        if channel in self.counters:
            raise _error(errno.EBUSY)
        if channel not in self._channels.values():
            raise _error(errno.ENODEV)
        counter = self.counters[channel] = Counter(_TICK if self.model == 5 else 0)
        self._granted[channel] = self.board.now + self.udev_delay
        (folder := self.pwmchip / f"pwm{channel}").mkdir()
        for name in "period", "duty_cycle", "enable", "polarity":
            (folder / name).write_text(f"{getattr(counter, name)}\n")

    def _make_tree(self, number):
        def put(path, data):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data if isinstance(data, bytes) else struct.pack(">I", data))

        def controller(number, device, node, group):
            put(node / "pinctrl-0", group)
            (device := self.root / "devices/platform" / device).mkdir(parents=True)
            (device / "of_node").symlink_to(node)
            put(self.root / f"class/pwm/pwmchip{number}/export", b"")
            (self.root / f"class/pwm/pwmchip{number}/device").symlink_to(device)

        tree = self.root / "firmware/devicetree/base"
        if self.model == 5:
            put(tree / "compatible", b"raspberrypi,5-model-b\0brcm,bcm2712\0")
            bus = tree / "axi/pcie@120000/rp1"
            pins, device, node = bus / "gpio@d0000", "1f00098000.pwm", bus / "pwm@98000"
            put(pins / "pwm_pins/pins", b"".join(b"gpio%d\0" % gpio for gpio in self.routed))
            controller(0 if number else 1, "1f0009c000.pwm", bus / "pwm@9c000", 8)
        else:
            put(tree / "compatible", b"raspberrypi,4-model-b\0brcm,bcm2711\0")
            pins, device, node = (
                tree / "soc/gpio@7e200000",
                "fe20c000.pwm",
                tree / "soc/pwm@7e20c000",
            )
            put(pins / "pwm_pins/brcm,pins", struct.pack(f">{len(self.routed)}I", *self.routed))
        put(pins / "pwm_pins/phandle", 7)
        put(pins / "unused/phandle", 8)
        put(pins / "unused/brcm,pins", struct.pack(">4I", 12, 13, 18, 19))
        if self.routed:
            controller(number, device, node, 7)


def _due(clocked):
    return clocked.due


def main(folder, board_file, program, *arguments):
    """Writes FOLDER/summary.json however the program ends, short of SIGKILL."""
    board = boardfile.load(board_file)
    pi = FakePi(folder, board.chip, board.pins, **board.model_options())
    if "analog" in board.tables:
        pi.i2c.add_dac()
    if "sensor" in board.tables:
        pi.i2c.add_sensor()
    select, raise_signal = selectors.DefaultSelector.select, signal.raise_signal

    def timed_select(self, timeout=None):
        began = time.monotonic()
        ready = select(self, timeout)
        pi.spend(round((time.monotonic() - began) * SECOND))
        return ready

    def report():
        Path(folder, "summary.json").write_text(json.dumps(pi.summary()))

    selectors.DefaultSelector.select = timed_select
    signal.raise_signal = lambda number: (report(), raise_signal(number))
    sys.argv = [program, *arguments]
    with pi:
        try:
            if program == "backlit":
                runpy.run_module("backlit_host", run_name="__main__")
            else:
                runpy.run_path(program, run_name="__main__")
        finally:
            report()


if __name__ == "__main__":
    main(*sys.argv[1:])
