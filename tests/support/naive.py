"""The driver that one would write first: set the duty, toggle enable."""

from backlit_host._base.chips import model_class
from backlit_host.sim import Simulation
from exercise import Exercise


class NaiveDriver:
    def __init__(self, sim):
        self.PINS = sim.light.PINS
        self._backend = backend = sim.backend
        self._open = False  # nothing to poll
        self.level = 0
        backend.bind(self, {name: name for name in self.PINS})
        dimmed, *others = sim.chip.inputs()
        self._enables = [backend.output(pin) for pin in others if sim.chip.strap(pin)]
        self._pwm = backend.pwm(dimmed)
        self._pwm.tune(200)
        self.set_frequency = self._pwm.tune

    def set_level(self, level):
        self.level = level
        for enable in self._enables:
            enable(level > 0)
        self._pwm.duty(level)


class NaiveExercise(Exercise):
    """Only a violation counts: not a warning, nor a wrong light."""

    def __init__(self, chip):
        self.sim = Simulation(chip, **next(iter(model_class(chip).modes.values())))
        self._driver = NaiveDriver(self.sim)

    def call(self, name, *arguments):
        driver = self._driver
        value = arguments[0] if arguments else None
        if name in ("on", "off"):
            driver.set_level(65535 * (name == "on"))
        elif name == "clear_fault":
            level = driver.level
            driver.set_level(0)
            driver.set_level(level)
        elif name == "level" and value in range(65536):
            driver.set_level(value)
        elif name in ("brightness", "fade") and isinstance(value, float) and 0 <= value <= 1:
            driver.set_level(round(value * 65535))
        elif name == "frequency" and value in range(100, 2001):  # legal for every chip
            driver.set_frequency(value)

    def rebuild(self):
        self.call("off")

    def check_rules(self):
        assert not self.sim.violations, "\n".join(map(str, self.sim.violations))

    def check_light(self):
        pass
