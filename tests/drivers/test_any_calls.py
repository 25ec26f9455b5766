"""No sequence of calls yields a waveform that the datasheet forbids; a naive driver's does."""

import random

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from backlit_host._base.chips import CHIPS
from exercise import (
    EDGE_GAPS,
    EDGE_HERTZ,
    EDGE_LEVELS,
    MODES,
    NONSENSE,
    SETTINGS,
    Exercise,
    random_step,
)
from naive import NaiveExercise

gaps = st.tuples(st.sampled_from(EDGE_GAPS) | st.floats(0, 0.02) | st.floats(0, 3), st.booleans())
shares = st.floats(0, 1)
SEEDED = settings(
    max_examples=12,
    stateful_step_count=50,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


class Calls(RuleBasedStateMachine):
    def __init__(self, exercise):
        super().__init__()
        self.exercise = exercise

    def call(self, gap, *call):
        self.exercise.call(*call)
        self.exercise.wait(*gap)

    @rule(level=st.sampled_from(EDGE_LEVELS) | st.integers(0, 65535), gap=gaps)
    def level(self, level, gap):
        self.call(gap, "level", level)

    @rule(brightness=shares, gap=gaps)
    def brightness(self, brightness, gap):
        self.call(gap, "brightness", brightness)

    @rule(hertz=st.sampled_from(EDGE_HERTZ) | st.integers(90, 26000), gap=gaps)
    def frequency(self, hertz, gap):
        self.call(gap, "frequency", hertz)

    @rule(step=st.integers(0, 65), gap=gaps)
    def step(self, step, gap):
        self.call(gap, "step", step)

    @rule(brightness=shares, seconds=st.floats(0, 1), gap=gaps)
    def fade(self, brightness, seconds, gap):
        self.call(gap, "fade", brightness, seconds)

    @rule(name=st.sampled_from(["on", "off", "poll", "clear_fault", "resync"]), gap=gaps)
    def method(self, name, gap):
        self.call(gap, name)

    @rule(call=st.sampled_from([(k, v) for k in SETTINGS for v in SETTINGS[k]]), gap=gaps)
    def setting(self, call, gap):
        self.call(gap, *call)

    @rule(name=st.sampled_from(["level", "brightness", "frequency"]), bad=st.sampled_from(NONSENSE))
    def nonsense(self, name, bad):
        self.exercise.call(name, bad)

    @rule(fault=st.none() | st.integers(0, 15))
    def fault(self, fault):
        self.exercise.recover() if fault is None else self.exercise.inject(fault)

    @rule()
    def deinit_and_build_again(self):
        self.exercise.rebuild()

    @rule()
    def light_matches_actual_level(self):
        self.exercise.check_light()

    @invariant()
    def no_rule_is_broken(self):
        self.exercise.check_rules()

    def teardown(self):
        self.exercise.check_light()


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_no_sequence_of_calls_breaks_a_rule(chip, mode):
    run_state_machine_as_test(lambda: Calls(Exercise(chip, mode)), settings=SEEDED)


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_nor_does_a_long_random_one(chip, mode):
    exercise, rng = Exercise(chip, mode), random.Random(6)
    while exercise.calls < 1500:
        random_step(exercise, rng)
    exercise.check_rules()


@pytest.mark.parametrize("chip", CHIPS)
def test_the_same_calls_through_a_naive_driver_are_caught(chip):
    once = settings(SEEDED, max_examples=100, phases=[Phase.generate], report_multiple_bugs=False)
    with pytest.raises(AssertionError, match="datasheet: "):
        run_state_machine_as_test(lambda: Calls(NaiveExercise(chip)), settings=once)
