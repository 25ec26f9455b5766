"""Each protection: what it does to the light, how soon it is reported, and recovery."""

import pytest

_REPORTING_S = 0.015  # the agent polls every 10 ms
_STEADY_S = 0.13  # until then, a reading of the current may average in the dark before it
_TIMER_SPREAD = 0.23  # the one fault timer that a datasheet specifies is 65 ms, 50 to 80
flagged = pytest.mark.backlit_only(
    where=lambda model: model.fault_pin, reason="it has no fault pin"
)


def _share_left(facts, strings):
    """Of the healthy current, once the chip has noticed the fault."""
    harms = {facts.darkens, facts.shuts}
    if "all" in harms or {"string", "others"} <= harms:
        return 0
    return 1 / strings if "others" in harms else 1 - 1 / strings if "string" in harms else 1


def _time_until(bench, happened, since, longest):
    """The time until something is seen, and how much sooner it may really have happened."""
    missed = since
    while True:
        asked = bench.time
        if happened() or asked - since > longest:
            now = bench.time
            return now - since, now - missed if bench.real_time else 0
        missed = asked
        bench.advance(0.002)


def _light_up(bench):
    """At full scale, where the datasheets give their detection times."""
    bench.light.level = 65535
    bench.advance(_STEADY_S)


def _pin_is_wired(bench):
    return bench.model.fault_pin in bench.pins and bench.light.fault is not None


def _a_flagged_fault(bench, **wanted):
    if not _pin_is_wired(bench):
        pytest.skip("this board does not wire the fault pin")
    for name in bench.faults:
        facts = bench.model.fault_facts.get(name)
        if facts and facts.flagged and all(getattr(facts, k) == v for k, v in wanted.items()):
            return name
    pytest.skip("this bench can inject no such fault: see [faults] in the board file")


def test_fault(bench, meter, backlit_fault):
    """The fault has the datasheet's effect in the datasheet's time, and the light recovers."""
    light, facts = bench.light, bench.model.fault_facts[backlit_fault]
    if backlit_fault not in bench.faults:
        bench.inject(backlit_fault)  # which skips, and says why
    meter.need_reset()
    _light_up(bench)
    wired, healthy = _pin_is_wired(bench), bench.current()
    # With a current sensor, the driver may also report a fault that the chip does not flag.
    certain = wired and (facts.flagged or "current" not in light.request("help")["commands"])
    if healthy is None and not (wired and facts.flagged):
        pytest.skip(f"{backlit_fault} shows only in the LED current: fit an INA219")
    assert not light.fault, "a fault is reported before any was injected"
    assert healthy is None or healthy > 0, "the LEDs take no current"
    left = _share_left(facts, bench.model.fitted_strings(**bench.options))
    calls = []
    light.on_fault = calls.append

    def current_is(name, share):
        if healthy is not None:
            low, high = (share - 0.04) * healthy, (share + 0.04) * healthy
            bench.measure(name, bench.current(), "A", low=max(0, low) if share else low, high=high)

    def noticed():
        if wired and facts.flagged:
            return light.fault
        return abs(bench.current() / healthy - left) < 0.04

    began = bench.time
    bench.inject(backlit_fault)
    injecting = bench.time - began if bench.real_time else 0
    if left < 1 or (wired and facts.flagged):
        soonest = facts.detection_s * (1 - _TIMER_SPREAD)
        latest = facts.detection_s * (1 + _TIMER_SPREAD) + _REPORTING_S
        latest += 0.02 * bench.real_time  # for a relay's contacts
        took, doubt = _time_until(bench, noticed, began, 2 * latest + injecting)
        assert noticed(), "the fault was never detected"
        bench.measure("detection time", took, "s", low=soonest, high=latest + doubt + injecting)
    bench.advance(_REPORTING_S)
    current_is("current in the fault", left)
    light.poll()
    if certain:
        assert light.fault is facts.flagged
        bench.measure("callbacks", len(calls), low=facts.flagged, high=facts.flagged)

    bench.heal()
    bench.advance(0.02 if bench.real_time else 0.002)
    if facts.latched and facts.shuts != "none":
        current_is("current while latched", left)
    if certain:
        assert light.fault is facts.flagged, "a fault must be reported until it is cleared"
    light.clear_fault()
    bench.advance(_STEADY_S)
    assert not light.fault, "the fault is still reported after clear_fault()"
    current_is("current after recovery", 1)


@flagged
def test_a_brief_fault_is_not_lost(bench):
    """A fault that clears itself within 2 ms is still reported."""
    fault = _a_flagged_fault(bench, latched=False)
    _light_up(bench)
    bench.inject(fault)
    bench.advance(0.002)
    bench.heal()
    bench.advance(_REPORTING_S)
    assert bench.light.fault


@flagged
def test_a_fault_present_at_the_start(bench):
    """The driver ignores the pin while the chip starts, and no longer."""
    bench.inject(_a_flagged_fault(bench))
    bench.light.level = 65535
    latest = bench.options.get("soft_start_us", 5000) / 1e6 + 0.01 + _REPORTING_S
    took, doubt = _time_until(bench, lambda: bench.light.fault, bench.time, 2 * latest)
    assert bench.light.fault, "the fault was never detected"
    bench.measure("detection time", took, "s", high=latest + doubt)


@flagged
def test_automatic_recovery_is_bounded(bench, meter):
    """With `retries` set, a lasting fault gets that many restarts, with a rest before each."""
    meter.need_reset()
    fault = _a_flagged_fault(bench)
    bench.light.retries = 2
    _light_up(bench)
    with bench.record() as recording:
        bench.inject(fault)
        bench.advance(0.45 + 0.2 * bench.real_time)
    restarts = recording.edges(bench.model.start_facts.first, 1)
    assert bench.light.fault
    if bench.measure("restarts", len(restarts), low=2, high=2):
        bench.measure("time between restarts", restarts[1] - restarts[0], "s", low=0.1)
