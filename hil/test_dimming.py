"""Levels and frequencies, out to the ends of the datasheet's ranges."""

from itertools import pairwise
from statistics import median

import pytest

ENDS = [1, 33, 328, 655, 1311, 64224, 65200, 65500, 65534, 65535]
LEVELS = sorted([*ENDS, *range(4096, 65535, 8192)])
pulsed = pytest.mark.backlit_only(
    where=lambda model: not hasattr(model, "step"), reason="it has no PWM"
)


def test_levels_are_linear_and_monotonic(bench, meter):
    """A sweep of levels with both ends: each gives the nearest light that the chip can."""
    outputs, errors, disagreements = [], [], []
    for level in LEVELS:
        recording = meter.watch(level)
        outputs.append(recording.output)
        errors.append(abs(recording.output - meter.nearest(level / 65535)))
        disagreements.append(abs(recording.output - bench.light.actual_level / 65535))
    bench.plot(
        "Light against level",
        zip(LEVELS, [100 * x for x in outputs], strict=True),
        y="%",
    )
    slack = 100 * meter.tolerance(recording)
    drop = max(0, *(before - after for before, after in pairwise(outputs)))
    bench.measure("worst linearity error", 100 * max(errors), "%", high=slack)
    bench.measure("worst drop as the level rises", 100 * drop, "%", high=slack - 0.05)
    bench.measure("worst error of actual_level", 100 * max(disagreements), "%", high=slack)
    bench.measure("dimmest light", 100 * outputs[0], "%", low=1e-3)


def test_jumps_between_the_ends(bench, meter):
    """The largest changes of level leave no runt pulse, and full scale is a static high."""
    for level in 65535, 1, 65534, 64000, 2, 0, 65535:
        recording = meter.watch(level)
        meter.expect(f"light at level {level}", recording, level / 65535)
    if meter.top == 1 or not meter.frequency:
        bench.measure("edges at full scale", len(meter.watch().edges(meter.pin)), high=0)


def test_brightness_is_even_to_the_eye(bench, meter):
    """CIE 1931: half the lightness is 18.4 % of the light."""
    bench.light.brightness = 0.5
    meter.expect("light", meter.watch(), 0.18419 if bench.light.curve == "cie" else 0.5)


def test_current_follows_the_level(bench, meter):
    """The LED current as measured. The datasheets allow a string up to 5 % of error."""
    if bench.current() is None:
        pytest.skip("nothing measures the LED current: fit an INA219")
    currents = {}
    for level in 65535, 49151, 32768, 16384, 0:
        bench.light.level = level
        bench.advance(0.13 if level in (0, 65535) else 0.04)  # a reading is a mean
        currents[level] = bench.current()
    full = currents[65535] / meter.nearest(1)
    bench.plot("Current against level", currents.items(), y="A")
    if string := bench.light.led_current:
        design = string * bench.model.fitted_strings(**bench.options)
        bench.measure("full-scale current", full, "A", low=0.93 * design, high=1.07 * design)
    assert full > 0, "the LEDs take no current"
    for level, current in list(currents.items())[1:]:
        wanted = full * meter.nearest(level / 65535)
        low, high = wanted - 0.05 * full, wanted + 0.05 * full
        bench.measure(f"current at level {level}", current, "A", low=low, high=high)


@pulsed
@pytest.mark.parametrize("end", ["lowest", "middle", "highest"])
def test_frequency(bench, meter, end):
    """The frequency is as asked, and the shortest high and low are legal with nothing wasted."""
    lowest, highest = meter.extremes()
    hertz = {"lowest": lowest, "middle": round((lowest * highest) ** 0.5), "highest": highest}[end]
    limits = bench.limits
    least, most = limits.duties(hertz)
    meter.need_pulses()
    meter.tune(hertz)
    bench.light.level = 1
    meter.settle()
    recording = meter.watch()
    blur = recording.resolution
    rises = recording.edges(meter.pin, 1)
    measured = (len(rises) - 1) / (rises[-1] - rises[0])
    doubt = hertz * blur / (rises[-1] - rises[0]) + 1e-6
    lowest, highest = meter.allowed()
    low, high = max(lowest, 0.998 * hertz), min(highest, 1.002 * hertz)
    bench.measure("frequency", measured, "Hz", low=low - doubt, high=high + doubt)
    slack = blur + 0.0005 / hertz

    def window(datasheets, boards):
        """Where the board's limit sets a width, a timer may round it either way."""
        if boards > datasheets:
            return {"low": boards - 2 * slack, "high": boards + 2 * slack}
        return {"low": datasheets - blur, "high": datasheets + slack}

    width = median(recording.widths(meter.pin))
    bench.measure(
        "shortest high", width, "s", **window(least / hertz, meter.bottom / meter.frequency)
    )
    meter.watch(round((most + (1 - most) / 3) * 65535))
    width = median(meter.watch().widths(meter.pin, 0))
    bench.measure(
        "shortest low", width, "s", **window(limits.shortest_low, (1 - meter.top) / meter.frequency)
    )


@pulsed
def test_frequency_changes_while_lit(bench, meter):
    """From end to end of the range and back, at both ends of the duty."""
    lowest, highest = meter.extremes()
    for level in 1, 62000:
        bench.light.level = level
        for hertz in lowest, lowest + 1, highest, (lowest + highest) // 2:
            with bench.record() as recording:
                meter.tune(hertz)
                meter.settle()
            meter.expect(f"level {level} at {hertz} Hz", recording, level / 65535)


@pulsed
def test_frequency_changes_in_quick_succession(bench, meter):
    """Each change interrupts a steady high. A row of them must not add up to slow dimming."""
    highest = meter.extremes()[1]
    with bench.record() as recording:
        bench.light.level = 65535
        for n in range(6):
            meter.tune(highest - n % 2)
            bench.advance(0.02)
    meter.expect("light", recording, 1)


@pulsed
def test_going_in_and_out_of_full_light(bench, meter):
    """Single pulses between steady highs would be dimming that is too slow."""
    meter.need(1)
    meter.tune(min(200, meter.extremes()[1]) if "rfset" not in bench.options else meter.frequency)
    with bench.record() as recording:
        for _ in range(6):
            bench.light.level = 60000
            bench.advance(1 / meter.frequency)
            bench.light.level = 65535
            bench.advance(3 / meter.frequency)
        meter.settle()
    meter.expect("light", recording, 1)


@pulsed
def test_a_frequency_out_of_range_is_refused(bench, meter):
    """Just outside the datasheet's range, the driver raises and the light stays as it was."""
    lowest, highest = meter.allowed()
    meter.watch(32768)
    for hertz in lowest - 1, highest + 1:
        with pytest.raises(ValueError, match="frequency"):
            bench.light.frequency = hertz
    assert bench.light.frequency == meter.frequency
    meter.expect("light", meter.watch(), 0.5)
