"""A stand-in for Linux's `pwm-backlight`, which knows only a compiled device tree.

It follows pwm_bl.c, the regulator core and fixed.c as they are in Linux 6.12, and
tests/host/overlay/test_replay.py holds it to what that kernel did. The PWM block is an assumption:
it takes a new duty at the next period, and stops at once, with its GPIO low.
"""

import shutil
import struct
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit_host._base.chips import model_class
from backlit_host._cli import cli
from backlit_host.trace import MS, NS, SECOND, US, Change, Trace
from backlit_host.trace.log import EventLog

needs_dtc = pytest.mark.skipif(not shutil.which("dtc"), reason="needs dtc: device-tree-compiler")

# As much of a Pi's tree as an overlay meets. The clock is the one that early Pi 5 trees ask for.
BASE = """/dts-v1/;
/ {
    gpio: gpio { gpio-controller; #gpio-cells = <2>; };
    pwm: pwm { #pwm-cells = <2>; assigned-clock-rates = <6144000>; status = "disabled"; };
    panel { };
};
"""
# From the two chips' tables of pin functions: (GPIO, brcm,function) -> PWM channel.
CHANNELS = {
    4: {(12, 4): 0, (13, 4): 1, (18, 2): 0, (19, 2): 1},
    5: {(12, 4): 0, (13, 4): 1, (18, 2): 2, (19, 2): 3},
}
_STEP = 2 * US  # the least that the kernel takes from one pin to the next


def overlay(folder, board, *options):
    """Run `backlit overlay` on the text of a board file."""
    path = Path(folder, "pi.toml")
    path.write_text(board, encoding="utf-8")
    return CliRunner().invoke(
        cli, ["overlay", "--board", str(path), *map(str, options)], catch_exceptions=False
    )


def applied(folder, *sources):
    """The nodes by path, once the overlays are compiled, with no warning, and laid over BASE."""
    blobs = [Path(folder, f"{number}.dtb") for number in range(len(sources) + 1)]
    for blob, source in zip(blobs, (BASE, *sources), strict=True):
        command = ["dtc", "-@", "-I", "dts", "-O", "dtb", "-o", blob]
        result = subprocess.run(command, input=source, capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")
    whole = Path(folder, "whole.dtb")
    subprocess.run(["fdtoverlay", "-i", blobs[0], "-o", whole, *blobs[1:]], check=True)
    return _nodes(whole.read_bytes())


def _nodes(blob):
    at, strings = struct.unpack_from(">II", blob, 8)
    nodes, path = {}, []
    while (token := int.from_bytes(blob[at : at + 4])) != 9:
        at += 4
        if token == 1:
            name = blob[at : blob.index(0, at)]
            path.append(name.decode())
            node = nodes["/".join(path) or "/"] = {}
            at += len(name) + 1
        elif token == 2:
            path.pop()
        elif token == 3:
            size, name = struct.unpack_from(">II", blob, at)
            key = blob[strings + name : blob.index(0, strings + name)].decode()
            node[key] = blob[at + 8 : at + 8 + size]
            at += 8 + size
        at += -at % 4
    return nodes


def cells(node, name):
    return [cell for (cell,) in struct.iter_unpack(">I", node.get(name, b""))]


def backlight_folder(root, name, node):
    """What /sys/class/backlight shows of a node."""
    folder = Path(root, name)
    (folder / "device/of_node").mkdir(parents=True)
    for key, value in node.items():
        (folder / "device/of_node" / key).write_bytes(value)
    (folder / "brightness").write_text(f"{sum(cells(node, 'default-brightness-level'))}\n")
    (folder / "max_brightness").write_text(f"{len(cells(node, 'brightness-levels')) - 1}\n")
    (folder / "bl_power").write_text("0\n")
    return folder


class Kernel:
    """Boots as it is made. `board` says how the GPIOs reach the chip.

    `calls` lists each GPIO that it set, and each state that it gave the PWM. `late` gives the
    time by which each sleep overruns.
    """

    def __init__(self, nodes, board, model, name="backlit", late=lambda: 0):
        self.nodes, self.node, self.late = nodes, nodes[f"/{name}"], late
        self.now, self.calls = 0, []
        inputs = model_class(board.chip).inputs()
        self._wires = [(gpio, pin) for pin, gpio in board.pins.items() if pin in inputs]
        self._inverted = {board.pins[pin] for pin in board.options.get("invert", ())}
        self._high = set(self._inverted)  # resistors hold the chip's pins low at first
        self._log = EventLog(0)
        self._state = 0
        self._fell = {}
        self._rise = self._fall = None  # the PWM's next edges
        self._is_on, self._applied = False, None

        self.wait(1 * MS)
        for path, hog in nodes.items():
            if path.startswith("/gpio/") and "gpio-hog" in hog:
                gpio, is_active_low = cells(hog, "gpios")
                self._set(gpio, ("output-high" in hog) ^ is_active_low)
        self.wait(50 * MS)
        self._supply = self._find(self.node, "power-supply")
        self._for_supplies(lambda regulator: self._switch(regulator, 0))
        self._claim_pwm(model)
        self._apply(0, False)
        self._enable(0)
        self.levels = cells(self.node, "brightness-levels")
        (self.step,) = cells(self.node, "default-brightness-level")
        self.is_blank = "phandle" in self.node
        self._update()

    def write(self, step):
        assert 0 <= step < len(self.levels)
        self.step = step
        self._update()

    def blank(self, is_blank):
        self.is_blank = is_blank
        self._update()

    def shut_down(self):
        self._power_off()
        self._apply(0, False)

    def duty_ns(self, step):
        return self.levels[step] * self.period_ns // max(self.levels)

    def wait(self, ps):
        end = self.now + ps
        while self._rise is not None and (self._fall or self._rise) <= end:
            if self._fall:
                self.now, self._fall = self._fall, None
                self._pulse(0)
            else:
                self.now, high = self._rise, self._duty
                self._rise += self._period
                self._fall = self.now + high if 0 < high < self._period else None
                self._pulse(high > 0)
        self.now = end

    def trace(self):
        pins = [pin for _, pin in self._wires]
        return Trace(pins, 0, list(self._log.events), end=self.now)

    def _find(self, node, name):
        handle = node.get(name, b"")[:4]
        return next((each for each in self.nodes.values() if each.get("phandle") == handle), None)

    def _claim_pwm(self, model):
        block, group = self._find(self.node, "pwms"), self._find(self.node, "pinctrl-0")
        assert block["status"] == b"okay\0"
        arguments = cells(self.node, "pwms")[1:][: cells(block, "#pwm-cells")[0]]
        channel, self.period_ns, self._polarity = [*arguments, 0][:3]
        (self._gpio,), (function,) = cells(group, "brcm,pins"), cells(group, "brcm,function")
        assert CHANNELS[model][self._gpio, function] == channel
        self._tick = SECOND // cells(block, "assigned-clock-rates")[0]
        # A Pi 5 counts from 0 to its range, which is one count more.
        self._period = (round(self.period_ns * NS / self._tick) + (model == 5)) * self._tick

    def _update(self):
        if self.step and not self.is_blank:
            self._apply(self.duty_ns(self.step), True)
            self._power_on()
        else:
            self._power_off()
            self._apply(0, not self._supply and "enable-gpios" not in self.node)

    def _power_on(self):
        if not self._is_on:
            self._for_supplies(self._start, order=reversed)
            self._sleep(sum(cells(self.node, "post-pwm-on-delay-ms")) * MS)
            self._enable(1)
        self._is_on = True

    def _power_off(self):
        if self._is_on:
            self._enable(0)
            self._sleep(sum(cells(self.node, "pwm-off-delay-ms")) * MS)
            self._for_supplies(self._stop)
        self._is_on = False

    def _for_supplies(self, act, order=iter):
        chain, regulator = [], self._supply
        while regulator:
            chain.append(regulator)
            regulator = self._find(regulator, "vin-supply")
        for regulator in order(chain):
            act(regulator)

    def _start(self, regulator):
        if "gpio" not in regulator and "clocks" not in regulator:
            return  # with nothing to switch, it counts as on already
        rested = self.now - self._fell.get(regulator["phandle"], 0)
        self._sleep(sum(cells(regulator, "off-on-delay-us")) * US - rested)
        self._switch(regulator, 1)
        self._sleep(sum(cells(regulator, "startup-delay-us")) * US)

    def _stop(self, regulator):
        self._switch(regulator, 0)
        self._fell[regulator["phandle"]] = self.now

    def _switch(self, regulator, level):
        if "gpio" in regulator:  # this property decides, and not the GPIO's flag
            self._set(cells(regulator, "gpio")[1], level ^ ("enable-active-high" not in regulator))

    def _enable(self, level):
        if "enable-gpios" in self.node:
            _, gpio, is_active_low = cells(self.node, "enable-gpios")
            self._set(gpio, level ^ is_active_low)

    def _sleep(self, ps):
        if ps > 0:
            self.wait(ps + self.late())

    def _apply(self, duty_ns, is_enabled):
        if (duty_ns, is_enabled) == self._applied:
            return
        self._applied = duty_ns, is_enabled
        self.calls.append(f"pwm {duty_ns}" if is_enabled else "pwm off")
        self._duty = round(duty_ns * NS / self._tick) * self._tick
        if not is_enabled:
            self._rise = self._fall = None
            self._drive(self._gpio, 0)
        elif self._rise is None:
            self._rise = self.now
        self.wait(_STEP)

    def _set(self, gpio, level):
        self.calls.append(f"{gpio}={level:d}")
        self._drive(gpio, level)
        self.wait(_STEP)

    def _pulse(self, level):
        self._drive(self._gpio, level ^ self._polarity)

    def _drive(self, gpio, level):
        (self._high.add if level else self._high.discard)(gpio)
        high = self._high ^ self._inverted
        state = sum(1 << bit for bit, (wired, _) in enumerate(self._wires) if wired in high)
        if state != self._state:
            self._state = state
            self._log.add(Change(self.now, state))
