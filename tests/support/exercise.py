"""Every public call of a driver, made on a simulation that is checked after each one."""

import math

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
}
_SETTLE_S = 0.25  # longer than anything that the model averages as one cycle


def simulate(chip, mode, **keywords):
    return Simulation(chip, **model_class(chip).modes[mode] | keywords)


class Exercise:
    def __init__(self, chip, mode):
        self.sim = simulate(chip, mode)
        self.calls = 0
        self._rebuild = lambda: type(self.sim.light)(
            **self._pins, **model_class(chip).modes[mode], backend=self.sim.backend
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
        before = board.now, chip.state, light.level, light.fading
        try:
            if isinstance(getattr(type(light), name), property):
                setattr(light, name, *arguments)
            else:
                getattr(light, name)(*arguments)
        except ValueError:
            assert (board.now, chip.state, light.level, light.fading) == before
        assert (board.now - before[0]) / 1e12 <= 0.050, f"{name} blocked for too long"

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
        if not self._faulty:
            self.sim.advance(_SETTLE_S, poll=False)
            assert abs(max(self.sim.chip.strings) * 65535 - self.sim.light.actual_level) <= 1
            assert (self.sim.light.actual_level > 0) == self.sim.light.is_on


def random_step(exercise, rng):
    """One call and the gap after it, as the state machine makes them, without its overhead."""
    level = rng.choice(EDGE_LEVELS) if rng.random() < 0.6 else rng.randrange(65536)
    hertz = rng.choice(EDGE_HERTZ) if rng.random() < 0.6 else round(10 ** rng.uniform(2, 4.4))
    setting = rng.choice(list(SETTINGS))
    call = rng.choice(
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
    exercise.call(*call)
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
