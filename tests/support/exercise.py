"""Every public call of a driver, made on a simulation that is checked after each one."""

import math
import sys
from contextlib import contextmanager
from dis import opmap
from pathlib import Path

import backlit
from backlit_host._base.chips import CHIPS, model_class
from backlit_host.sim import Simulation

MODES = [(chip, mode) for chip in CHIPS for mode in model_class(chip).modes]

# Where the limits are: the shortest pulses, soft start's 15 us, 1 %, and both ends.
EDGE_LEVELS = [0, 1, 2, 33, 327, 328, 655, 983, 1049, 8192, 26214, 57343, 65200, 65534, 65535]
EDGE_HERTZ = [99, 100, 101, 149, 150, 200, 250, 251, 500, 1000, 1001, 2000, 10000, 25000, 25001]
EDGE_GAPS = [0, 0, 1e-6, 4e-6, 45e-6, 150e-6, 600e-6, 3e-3, 9.9e-3, 0.011, 0.03]
NONSENSE = [-1, 65536.5, math.nan, math.inf, None, "1"]
SETTINGS = {
    "dimming": ["driver", "power", "direct", "analog"],
    "strings": [2, 3, 4],
    "max_step": [1, 20, 63, 64],
    "retries": [0, 2],
    "min_level": [0, 0, 40, 64000],
    "max_level": [65535, 65535, 65000, 700],
    "frequency": ["auto"],
}
_DRIVERS = str(Path(backlit.__file__).parent)
_SETTLE_S = 0.25  # longer than anything that the model averages as one cycle


@contextmanager
def interrupt_at(line):
    """Ctrl-C arrives at the drivers' nth line from now. Yields a list that then says so."""
    struck, left = [], line

    def on_line(frame, event, _):
        nonlocal left
        # A `try:` line is a NOP, where CPython takes no signal and has no handler in force.
        if event == "line" and frame.f_code.co_code[frame.f_lasti] != opmap["NOP"]:
            left -= 1
            if not left:
                struck.append(f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}")
                raise KeyboardInterrupt
        return on_line

    before = sys.gettrace()
    sys.settrace(lambda frame, *_: on_line if _DRIVERS in frame.f_code.co_filename else None)
    try:
        yield struck
    except KeyboardInterrupt:
        assert struck
    finally:
        sys.settrace(before)


def simulate(chip, mode, **keywords):
    return Simulation(chip, **model_class(chip).modes[mode] | keywords)


class Exercise:
    def __init__(self, chip, mode, **keywords):
        self.sim = simulate(chip, mode, **keywords)
        self.calls = 0
        self._rebuild = lambda: type(self.sim.light)(
            **self._pins, **model_class(chip).modes[mode], **keywords, backend=self.sim.backend
        )
        dimmed = self.sim.chip.dimming_pins(**model_class(chip).modes[mode])
        self._pins = {name: dimmed[0] if name in dimmed else name for name in self.sim.light.PINS}
        self._faulty = False

    def call(self, name, *arguments):
        """A method, or an assignment to a property. A refusal must leave everything as it was."""
        light, board, chip = self.sim.light, self.sim._board, self.sim._wired
        if not hasattr(type(light), name):
            return
        if name == "strings" and arguments[0] > len(self.sim.chip.strings):
            return  # the driver cannot know that a sink has no LEDs on it; the rules warn of it
        self.calls += 1
        before = board.now, chip.state, light._dial[0], light._fade
        try:
            if isinstance(getattr(type(light), name), property):
                setattr(light, name, *arguments)
            else:
                getattr(light, name)(*arguments)
        except ValueError:
            assert (board.now, chip.state, light._dial[0], light._fade) == before
        assert (board.now - before[0]) / 1e12 <= 0.050, f"{name} blocked for too long"

    def interrupt(self, line, name, *arguments):
        """Ctrl-C in a call. It has done nothing, or all of it, or left the chip off."""
        with interrupt_at(line):
            self.call(name, *arguments)
        if not self.sim.light._open:
            self._rebuild()

    def pause(self, seconds, *call):
        with self.sim.light.paused():
            self.call(*call)
            assert self.sim._wired.state & ~self.sim._wired.fault_mask == 0
            self.sim.advance(seconds)

    def repeat(self, calls, gap, times):
        """A steady rhythm, which is what could add up to slow dimming."""
        for _ in range(times):
            began = self.sim.time
            for call in calls:
                self.call(*call)
                self.sim.advance(gap / 8, poll=False)
            self.sim.advance(max(0, began + gap - self.sim.time))

    def rebuild(self):
        self.call("deinit")
        assert self.sim._wired.state & ~self.sim._wired.fault_mask == 0
        self._rebuild()

    def wait(self, seconds, poll):
        self.sim.advance(seconds, poll=poll)

    def inject(self, index):
        chip = self.sim.chip
        chip.inject(chip.faults[index % len(chip.faults)])
        self._faulty = True

    def recover(self):
        self.sim.chip.heal()
        self.call("clear_fault")
        self._faulty = False

    def check_rules(self):
        verdict = self.sim.verdict
        findings = verdict.violations + verdict.warnings
        assert not findings, "\n".join(map(str, findings))

    def check_light(self):
        """With no poll, the model's brightest string ends at `actual_level`."""
        if self._faulty:
            return
        light = self.sim.light
        for _ in range(20):  # hardware may be playing a fade or a soft start
            before = light.actual_level
            self.sim.advance(_SETTLE_S, poll=False)
            if before == light.actual_level and not (light.fading and light._fade.played):
                break
        self.sim.advance(0, poll=False)
        if abs(max(self.sim.chip.strings) * 65535 - light.actual_level) > 1:
            self.sim.advance(_SETTLE_S, poll=False)  # a soft start has just ended
        assert abs(max(self.sim.chip.strings) * 65535 - light.actual_level) <= 1
        assert (light.actual_level > 0) == light.is_on


def random_call(rng):
    level = rng.choice(EDGE_LEVELS) if rng.random() < 0.6 else rng.randrange(65536)
    hertz = rng.choice(EDGE_HERTZ) if rng.random() < 0.6 else round(10 ** rng.uniform(2, 4.4))
    hertz = "auto" if rng.random() < 0.3 else hertz
    setting = rng.choice(list(SETTINGS))
    return rng.choice(
        [
            *[("level", level)] * 4,
            ("brightness", rng.random() ** 2),
            *[("frequency", hertz)] * 2,
            ("step", rng.randrange(66)),
            ("fade", rng.choice([0, 1, rng.random()]), rng.choice([0, 0.02, rng.random() / 3])),
            (setting, rng.choice(SETTINGS[setting])),
            (rng.choice(["level", "brightness", "frequency"]), rng.choice(NONSENSE)),
            *[(name,) for name in ("on", "off", "poll", "clear_fault", "resync")],
        ]
    )


def random_step(exercise, rng):
    """One call and the gap after it, as the state machine makes them, without its overhead."""
    kind = rng.randrange(100)
    if kind < 8:
        exercise.interrupt(1 + int(rng.expovariate(1 / 70)), *random_call(rng))
    elif kind < 10:
        exercise.pause(rng.choice(EDGE_GAPS), *random_call(rng))
    elif kind < 13:
        calls = [random_call(rng) for _ in range(rng.choice([2, 2, 3]))]
        exercise.repeat(calls, rng.uniform(0.002, 0.1), 5)
    else:
        exercise.call(*random_call(rng))
    gap = (
        rng.choice(EDGE_GAPS) * rng.uniform(0.9, 1.1) if rng.random() < 0.95 else rng.uniform(0, 3)
    )
    exercise.wait(gap, rng.random() < 0.7)
    rare = rng.randrange(200)
    if rare == 0:
        exercise.inject(rng.randrange(16))
    elif rare == 1:
        exercise.rebuild()
    elif rare < 12:
        exercise.recover()
    elif rare < 30:
        exercise.check_light()
