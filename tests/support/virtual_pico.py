"""The virtual Pico, set up for tests of board code. It has the calls of the emulator's `Pico`."""

import sys
import time
from contextlib import contextmanager
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace
from unittest import mock

import pio
from backlit_host._base.chips import model_class
from backlit_host._run import common
from backlit_host._run.loader import Loader
from backlit_host._run.platforms import PLATFORMS
from backlit_host._virtual import circuitpython as circuitpython_face
from backlit_host._virtual.micropython import TICKS
from backlit_host._virtual.pico import Pico
from backlit_host.trace import MS, SECOND, US

_USERS = ("backlit.backends.circuitpython", "backlit.backends._pwmio", "backlit.backends._rp2pio")


def gpios_for(chip, mode=None):
    """The pins of `backlit init`. Pins that the mode dims together share a GPIO."""
    model = model_class(chip)
    gpios = {pin.name: 15 - index for index, pin in enumerate(model.pins)}
    dimmed = model.dimming_pins(**model.modes[mode]) if mode else ()
    return gpios | dict.fromkeys(dimmed, gpios[dimmed[0]] if dimmed else 0)


class VirtualPico(Pico):
    def __init__(self, chip, gpios, options):
        super().__init__()
        self._wired = self.board.fit(chip, gpios, options)
        self.machines = [pio.StateMachine(self) for _ in range(8)]
        self.released_high = []  # the chip's inputs that were let go while high

    @property
    def wired(self):
        self.cpu.sync()
        return self._wired

    time = property(lambda self: self.cpu.now / SECOND)
    chip = property(lambda self: self.wired.model)
    trace = property(lambda self: self.wired.trace())
    output = property(lambda self: self.chip.output)
    verdict = property(lambda self: self.wired.verdict())
    violations = property(lambda self: self.verdict.violations)
    claimed = property(lambda self: [n for n, gpio in enumerate(self.gpios) if gpio.owner])

    def advance(self, seconds):
        self.cpu.wait(round(seconds * SECOND))

    def inject(self, fault, string=None):
        self.chip.inject(fault, string)
        self.cpu.due = 0

    def heal(self):
        self.chip.heal()
        self.cpu.due = 0

    def release(self, number, *time):
        self.cpu.sync()
        if number in self.board.inputs and self.board.read(number):
            self.released_high.append(number)
        super().release(number, *time)


class Repl(VirtualPico):
    """Runs source as `backlit run` does, but a piece at a time, and with PIO."""

    class Error(Exception):
        """The source raised. The message names the error, as a board's traceback does."""

    def __init__(self, chip, gpios, options, family="micropython"):
        super().__init__(chip, gpios, options)
        self._platform = PLATFORMS[family]
        self._printed = []
        self.cpu.on_error = lambda error: self._printed.append(repr(error))
        self._boot()

    def exec(self, source, ctrl_c_after=None):
        def ctrl_c():
            if running:
                raise KeyboardInterrupt

        running = True
        if ctrl_c_after is not None:
            self.cpu.at(self.cpu.now + round(ctrl_c_after * SECOND), ctrl_c)
        try:
            self._exec(dedent(source), self._globals)
            return "".join(self._printed)
        except (Exception, KeyboardInterrupt) as error:
            raise self.Error(f"{type(error).__name__}: {error}") from error
        finally:
            running = False
            self._printed.clear()

    def wrap_ticks_in(self, seconds):
        self.cpu.wait(TICKS * MS - round(seconds * SECOND) - self.cpu.now)

    def soft_reset(self):
        """As MicroPython does it: levels stay, PIO halts, and so do only PWM slices 0 to 3."""
        for machine in self.machines:
            machine.active(0)
        for each in self.slices[:4]:
            each.stop()
        for number in range(len(self.gpios)):
            self.watch(number, lambda level: None)
        self._loop.shut_down()
        self._boot()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._loop.shut_down()

    def _boot(self):
        loader = Loader(Path("no folder", "main.py"), self.cpu)
        self._loop = common.install(loader, self, self._platform, self._printed.append)
        loader.firmware["rp2"] = pio.rp2_module(self.machines)
        self._exec, self._globals = loader.builtins["exec"], {"__name__": "__main__"}
        if self._platform is PLATFORMS["micropython"]:  # the shortcut writes registers
            self._exec(
                "from backlit.backends import _native\n_native.speed_up = _native._note_clock = id",
                {},
            )


class Serial:
    """One USB port. `lines` arrive a few ms apart, and after the last comes Ctrl-C."""

    def __init__(self, pico, lines=None):
        self.timeout = self.write_timeout = None
        self.sent = b""
        self._pico, self._lines, self._due = pico, lines, 0

    @property
    def in_waiting(self):
        if self._lines is None or self._pico.cpu.now < self._due:
            return 0
        if not self._lines:
            raise KeyboardInterrupt
        return len(self._lines[0])

    def read(self, size):
        assert self.timeout is not None, "this could wait for ever"
        self._due = self._pico.cpu.now + 30_000 * US
        return self._lines.pop(0)

    def write(self, data):
        assert self.write_timeout == 0, "this could hold up the light"
        self.sent += data
        return len(data)


@contextmanager
def circuitpython(chip, gpios=None, **options):
    """Inside this, board code that the test imports finds itself on CircuitPython. Yields a
    `VirtualPico`, with its `modules`, its `usb_cdc`, and the chip's `pins` as a driver takes them.
    """
    gpios = gpios or gpios_for(chip)
    pico = VirtualPico(chip, gpios, options)
    face = circuitpython_face.modules(pico)
    pico.pins = {name: getattr(face["board"], f"GP{number}") for name, number in gpios.items()}
    pico.usb_cdc = SimpleNamespace(console=Serial(pico), data=None)
    modules = {"usb_cdc": pico.usb_cdc, "rp2pio": pio.rp2pio_module(pico.machines)}
    for name in "board", "digitalio", "microcontroller", "pwmio", "supervisor":
        modules[name] = face[name]
    pico.modules = SimpleNamespace(**modules)
    runtime = SimpleNamespace(**vars(sys.implementation) | {"name": "circuitpython"})
    names = [*modules, *_USERS, "backlit_agent._circuitpython"]
    displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
    sys.modules.update(modules)
    try:
        with (
            mock.patch.object(sys, "implementation", runtime),
            mock.patch.object(time, "sleep", face["time"].sleep),
        ):
            yield pico
    finally:
        for name in names:
            sys.modules.pop(name, None)
        sys.modules.update(displaced)
