"""One waveform gives one verdict and one light, whether it comes as Changes, Runs or Blocks."""

import os
import random
from itertools import pairwise

import numpy as np
import pytest

from backlit_host._base.chips import CHIPS, model_class
from backlit_host.rules import Checker
from backlit_host.trace import MS, NS, US, Block
from waveforms import Wave

SEEDS = int(os.environ.get("BACKLIT_SEEDS", "40"))
TIMES = [50 * NS, *(n * US for n in (1, 5, 15, 16, 20, 40, 50, 100, 300, 512, 640))]
TIMES += [n * MS for n in (1, 2, 4, 5, 10, 15, 30, 120)]


def draw(chip, rng):
    """Steps, steady PWM and jittering PWM on any pins, with times at and around the limits."""
    model = model_class(chip)
    wave = Wave(chip, **{pin: rng.random() < 0.5 for pin in model.inputs()})

    def some_time():
        return rng.choice(TIMES) + rng.choice([0, 0, -10 * NS, 10 * NS, 3 * US])

    for _ in range(rng.randint(1, 6)):
        wave.wait(some_time()).set(some_time(), **{p: rng.random() < 0.8 for p in wave.pins})
        pins = [wave.pins[0]] if rng.random() < 0.5 else []
        pins = pins or rng.sample(wave.pins, rng.randint(1, len(wave.pins)))
        wave.set(some_time(), **dict.fromkeys(pins, 0))
        for _ in range(rng.randint(1, 2)):
            high, low = some_time(), some_time()
            if rng.random() < 0.5:
                wave.pwm(" ".join(pins), high + low, high, rng.choice([1, 5, 9, 70, 400]))
                continue
            spread, odd = rng.choice([2, 4, 40]), rng.choice([0, 0.01, 0.2])
            for _ in range(rng.choice([40, 100, 300])):
                widths = [
                    some_time() if rng.random() < odd else t + rng.randrange(spread) * 10 * NS
                    for t in (high, low)
                ]
                wave.pwm(" ".join(pins), sum(widths), widths[0], 1)
    return wave.trace(rng.choice([0, 10 * NS]))


def forms(trace, rng):
    changes = list(trace.changes())
    times, states = (np.array(column) for column in zip(*changes, strict=True))
    cuts = sorted({0, len(times), rng.randrange(len(times))})
    blocks = [Block(times[a:b], states[a:b].astype(np.uint8)) for a, b in pairwise(cuts)]
    return changes, trace.events, blocks


def options_for(chip, rng):
    modes = model_class(chip).modes
    return modes[rng.choice(sorted(modes))] | {"cold_start": rng.random() < 0.3}


@pytest.mark.parametrize("chip", CHIPS)
def test_same_verdict(chip):
    for seed in range(SEEDS):
        rng = random.Random(seed)
        trace, options = draw(chip, rng), options_for(chip, rng)
        verdicts = []
        for events in forms(trace, rng):
            checker = Checker(chip, trace.pins, trace.initial, 0, trace.resolution, **options)
            for event in events:
                checker.feed(event)
            verdicts.append(checker.verdict(trace.end).as_dict())
        assert verdicts[1] == verdicts[0], f"Runs, seed {seed}"
        assert verdicts[2] == verdicts[0], f"Blocks, seed {seed}"


def light(model, end):
    seen = [model.output, model.charge, model.state, model.soft_start_done, model.deadline]
    model.advance(end)
    seen += [model.output, model.charge, model.state, model.fault_level, *model.strings]
    seen.append(getattr(model, "step", None))
    if history := model.history:
        seen += [value for entry in history.states + history.steps for value in entry]
        seen += history.flicker or ()
    return seen


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("history", [False, True])
def test_same_light(chip, history):
    for seed in range(SEEDS):
        rng = random.Random(seed)
        trace, options = draw(chip, rng), options_for(chip, rng)
        fault = rng.choice(model_class(chip).faults) if rng.random() < 0.4 else None
        lights, points = [], []
        for events in forms(trace, rng):
            model = model_class(chip)(trace.pins, trace.initial, history=history, **options)
            if fault:
                model.inject(fault)
            for event in events:
                model.feed(event)
            lights.append(light(model, trace.end))
            points.append(np.array(model.history.points if history else []))
        expected = [pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for v in lights[0]]
        for form in (1, 2):
            assert lights[form] == expected, f"form {form}, seed {seed}"
            # A steady train on the counting chip is drawn as the mean of its sawtooth.
            if not (form == 1 and hasattr(model, "step")):
                np.testing.assert_allclose(
                    points[form], points[0], atol=1e-6, err_msg=f"form {form}, seed {seed}"
                )
