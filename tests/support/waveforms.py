"""Hand-drawn waveforms: a way to draw them, and one for each rule that sits at its limit.

The limits here are typed in from the datasheets, not taken from the rule tables.
"""

from collections.abc import Callable
from typing import NamedTuple

from backlit_host._base.chips import model_class
from backlit_host.trace import MS, NS, SECOND, US, Change, Run, Trace


class Wave:
    """Draws a chip's inputs, which start low unless a keyword says otherwise."""

    def __init__(self, chip, **levels):
        self.chip = chip
        self.pins = model_class(chip).inputs()
        self.state = self.initial = self.mask(*(pin for pin in levels if levels[pin]))
        self.time = 0
        self.events = []

    def mask(self, *pins):
        return sum(1 << self.pins.index(pin) for pin in pins)

    def wait(self, time):
        self.time += time
        return self

    def set(self, hold=0, **levels):
        """Change some pins at once, then wait for `hold`."""
        state = self.state & ~self.mask(*levels) | self.mask(*(p for p in levels if levels[p]))
        if state != self.state:
            last = self.events[-1] if self.events else None
            if isinstance(last, Change) and last.time == self.time:
                self.events.pop()
            self.state = state
            self.events.append(Change(self.time, state))
        return self.wait(hold)

    def pwm(self, pins, period, high, cycles):
        """Whole periods on one or more pins ("en1 en2"), which must be low."""
        mask = self.mask(*pins.split())
        assert not self.state & mask
        self.events.append(Run(self.time, self.state, mask, period, high, cycles))
        return self.wait(cycles * period)

    def trace(self, resolution=0):
        return Trace(self.pins, self.initial, [*self.events], end=self.time, resolution=resolution)


def started(chip, **levels):
    """A chip taken through its soft start, with its LEDs dark again and `levels` then set."""
    on = {
        "bd6590": {"rstb": 1, "pwmpow": 1, "pwmdrv": 1},
        "bd6586": {"en1": 1, "pwm": 1},
        "bl9590": {"shdn": 1, "brt": 1},
        "bd6142": {"enable": 1, "pwm": 1},
        "bd1601": {"en": 1},
    }[chip]
    wave = Wave(chip).wait(MS).set(5 * MS, **on)
    return wave.set(MS, **{wave.pins[0]: 0} | levels)


def play(wave, **options):
    """The chip's model at the end of a wave."""
    model = model_class(wave.chip)(wave.pins, wave.initial, **options)
    for event in wave.events:
        model.feed(event)
    model.advance(wave.time)
    return model


class Case(NamedTuple):
    """`trace(margin)` keeps `rule` by `margin` picoseconds, or breaks it if that is negative.

    At `samplerate`, a margin of up to ten samples either way leaves the other rules alone, except
    those in `also`: warnings that such a waveform cannot avoid.
    """

    chip: str
    rule: str
    severity: str
    limit: float
    draw: Callable[[int], Wave]
    samplerate: int
    options: dict
    also: tuple[str, ...]

    @property
    def id(self):
        return f"{self.chip}-{self.rule}"

    def trace(self, margin):
        return self.draw(margin).wait(MS).trace()


CASES = []


def _case(chip, rule, severity, limit, draw, *, rate=10**7, also=(), **options):
    CASES.append(Case(chip, rule, severity, limit, draw, rate, options, also))


def _high(chip, rule, severity, width, pin, ready, **more):
    def draw(margin):
        return ready().set(width + margin, **{pin: 1}).set(**{pin: 0})

    _case(chip, rule, severity, width / SECOND, draw, **more)


def _low(chip, rule, severity, width, pin, ready, sign=1, **more):
    def draw(margin):
        return ready().set(MS, **{pin: 1}).set(width + sign * margin, **{pin: 0}).set(**{pin: 1})

    _case(chip, rule, severity, width / SECOND, draw, **more)


def _period(chip, rule, severity, period, pin, ready, **more):
    def draw(margin):
        actual = period + (margin if rule.endswith("min") else -margin)
        return ready().pwm(pin, actual, period // 2, 6)

    _case(chip, rule, severity, period / SECOND, draw, **more)


FAIL, WARN = "violation", "warning"


def _bd6590():
    chip = "bd6590"

    def sinks():
        return started(chip)

    def power():
        return started(chip, pwmdrv=1, pwmpow=0)

    def soft_start(margin):
        wave = Wave(chip).wait(MS).set(MS, rstb=1, pwmdrv=1).pwm("pwmpow", 3 * MS, MS, 2)
        return wave.pwm("pwmpow", 3 * MS, 2 * MS + margin, 1).set(pwmpow=1)

    def string_detection(margin):
        wave = Wave(chip).wait(MS).set(MS, rstb=1).set(100 * US - margin, pwmpow=1)
        return wave.set(5 * MS, pwmdrv=1)

    fast = {"rate": 5 * 10**7}
    _high(chip, "pwmdrv_high", FAIL, US, "pwmdrv", sinks, also=("pwmdrv_high_advised",), **fast)
    _low(chip, "pwmdrv_low", FAIL, US, "pwmdrv", sinks, also=("pwmdrv_low_advised",), **fast)
    _high(chip, "pwmdrv_high_advised", WARN, 5 * US, "pwmdrv", sinks)
    _low(chip, "pwmdrv_low_advised", WARN, 5 * US, "pwmdrv", sinks)
    _period(chip, "pwmdrv_period_min", WARN, 40 * US, "pwmdrv", sinks)
    _period(chip, "pwmdrv_period_max", WARN, 10 * MS, "pwmdrv", sinks)
    _high(chip, "pwmpow_high", FAIL, 50 * US, "pwmpow", power)
    _low(chip, "pwmpow_low", FAIL, 50 * US, "pwmpow", power)
    _period(chip, "pwmpow_period_min", WARN, MS, "pwmpow", power)
    _period(chip, "pwmpow_period_max", WARN, 10 * MS, "pwmpow", power)
    _case(chip, "soft_start", WARN, 4e-3, soft_start)
    _case(chip, "string_detection", WARN, 100e-6, string_detection, strings=5)


def _bd6586():
    chip = "bd6586"

    def sinks():
        return started(chip)

    def power():
        return started(chip, pwm=1, en1=0)

    def soft_start(margin):
        wave = Wave(chip).wait(MS).set(400 * US + margin, en1=1)
        return wave.pwm("pwm", 200 * US, 100 * US, 6)

    def code_change(margin):
        wave = started(chip).set(MS, pwm=1)
        first, second = ({"pwm": 0}, {"en2": 1})[:: 1 if margin >= 0 else -1]
        return wave.set(abs(margin), **first).set(**second)

    def unwired_sink(margin):  # three strings need EN2 alone
        wave = Wave(chip).wait(MS).set(2 * MS, en1=1)
        first, second = ({"en1": 0}, {"pwm": 1})[:: 1 if margin >= 0 else -1]
        return wave.set(abs(margin), **first).set(MS, **second).set(en2=1)

    _high(chip, "pwm_high", FAIL, 20 * US, "pwm", sinks)
    _low(chip, "pwm_low", FAIL, 20 * US, "pwm", sinks)
    _period(chip, "pwm_period_min", WARN, 100 * US, "pwm", sinks)
    _period(chip, "pwm_period_max", WARN, 10 * MS, "pwm", sinks)
    for pin in ("en1", "en2"):
        _high(chip, f"{pin}_high", FAIL, 50 * US, pin, power)
        _low(chip, f"{pin}_low", FAIL, 50 * US, pin, power)
        _period(chip, f"{pin}_period_min", WARN, MS, pin, power)
        _period(chip, f"{pin}_period_max", WARN, 10 * MS, pin, power)
    _case(chip, "soft_start", WARN, 1e-3, soft_start)
    _case(chip, "en_code_change", WARN, 0, code_change)
    _case(chip, "unwired_sink", WARN, 0, unwired_sink, strings=3)


def _bl9590():
    chip = "bl9590"

    def direct():
        return started(chip)

    def analog():  # ENA tied high
        return Wave(chip, ena=1).wait(MS).set(5 * MS, shdn=1)

    def duty(margin):
        return direct().pwm("brt", 8 * MS, 80 * US + margin, 6)

    def step(margin):
        return analog().pwm("brt", 2500 * US, MS, 4).pwm("brt", 2750 * US - margin, MS, 4)

    def lock(margin):
        wave = direct().wait(30 * MS).pwm("brt", 4900 * US, MS, 102)
        return wave.set(200 * US + margin, brt=1).set(ena=1)

    slow = {"rate": 10**6}
    _high(chip, "brt_high", FAIL, 50 * US, "brt", direct)
    _low(chip, "brt_low", WARN, 50 * US, "brt", direct)
    _period(chip, "brt_period_min", FAIL, 500 * US, "brt", direct)
    _period(chip, "brt_period_max", FAIL, 10 * MS, "brt", direct)
    _case(chip, "brt_duty", FAIL, 0.01, duty)
    _period(chip, "analog_period_min", FAIL, 2 * MS, "brt", analog)
    # 500 kΩ captures 150 to 250 Hz, and 300 kΩ captures from 250 Hz up.
    _period(chip, "capture_period_min", FAIL, 4 * MS, "brt", analog, rfset=500_000)
    _period(chip, "capture_period_max", FAIL, 4 * MS, "brt", analog, rfset=300_000)
    _case(chip, "frequency_step", WARN, 0.1, step)
    _case(chip, "pll_lock", WARN, 0.5, lock, **slow)


def _bd6142():
    chip = "bd6142"

    def running():
        return started(chip)

    def enabled():
        return Wave(chip).wait(MS).set(MS, enable=1)

    def restart(margin):
        wave = running().set(MS, pwm=1).set(MS, enable=0).set(MS, enable=1).set(MS, pwm=0)
        return wave.set(15 * US + margin, pwm=1).set(pwm=0)

    _high(chip, "pwm_high", FAIL, 5 * US, "pwm", running)
    _low(chip, "pwm_low", FAIL, 5 * US, "pwm", running)
    _period(chip, "pwm_period_min", FAIL, 40 * US, "pwm", running)
    _period(chip, "pwm_period_max", FAIL, 10 * MS, "pwm", running)
    _low(chip, "enable_low", FAIL, 50 * US, "enable", running)
    _high(chip, "soft_start_high", FAIL, 15 * US, "pwm", enabled)
    _case(chip, "restart_high", WARN, 15e-6, restart)
    _low(chip, "dark_spell", WARN, 10 * MS, "pwm", running, sign=-1)


def _bd1601():
    chip = "bd1601"

    def off():
        return Wave(chip).wait(MS)

    _high(chip, "en_high", FAIL, 50 * NS, "en", off, rate=5 * 10**8)
    _low(chip, "en_low", FAIL, 50 * NS, "en", off, rate=5 * 10**8)
    _low(chip, "en_low_max", FAIL, 100 * US, "en", off, sign=-1)
    _low(chip, "en_off", FAIL, 640 * US, "en", off)


for _add_cases in (_bd6590, _bd6586, _bl9590, _bd6142, _bd1601):
    _add_cases()
