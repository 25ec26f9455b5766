"""An analysis in words, as the terminal and the report both give it."""

import shlex

from backlit_host._base.chips import model_class
from backlit_host._base.units import show
from backlit_host.recording._analysis import Analysis
from backlit_host.recording.light import Blip, Light, Measured
from backlit_host.trace import SECOND

_MOST_LISTED = 8


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def moment(seconds: float) -> str:
    return show(seconds, "s", 7)


def amount(value: float, unit: str) -> str:
    return show(value, unit, 5)


def headline(analysis: Analysis) -> tuple[str, str]:
    """The verdict's kind (pass, warn or fail) and its sentences."""
    if not analysis.chip:
        found = on_the_light(analysis.light)
        fine = "The measured light has no flash, no dropout and no flicker above the low-risk line."
        return "warn" if found else "pass", " ".join([*(found or [fine]), "No pin was judged."])
    kind, sentence = _on_the_rules(analysis)
    more = (analysis.doubts or _on_idle_rules(analysis)) + on_the_light(analysis.light)
    return "warn" if more and kind == "pass" else kind, " ".join([sentence, *more])


def on_the_light(light: Light) -> list[str]:
    """A sentence on what is wrong with the light, if anything is."""
    found = [counted(len(light.flashes), "flash", "es")] * bool(light.flashes)
    found += [counted(len(light.dropouts), "dropout")] * bool(light.dropouts)
    if light.flicker and not light.flicker.low_risk:
        found.append("flicker above the low-risk line")
    sentences = [f"The light has {', '.join(found)}."] * bool(found)
    if light.measured and light.measured.differences:
        places = counted(len(light.measured.differences), "place")
        sentences.append(f"It differs from what the pins asked for in {places}.")
    return sentences


def _on_idle_rules(analysis: Analysis) -> list[str]:
    """A pass on one rule is no comfort. The pulses may be on a channel that was left out."""
    exercised, verdict = analysis.timing_rules_exercised, analysis.verdict
    if exercised > 1 or verdict.violations:
        return []
    any_rule = any(margin.exercised for margin in verdict.margins)
    sentences = ["Almost no rule was exercised."] * any_rule
    if analysis.spare:
        pin = model_class(analysis.chip).dimming_pins(**analysis.options)[0]
        advice = shlex.quote(f"{pin}={analysis.spare[0]}")
        sentences.append(f"If the pulses are on another channel, name it, as in --pin {advice}.")
    return sentences


def _on_the_rules(analysis: Analysis) -> tuple[str, str]:
    verdict = analysis.verdict
    found = {finding.rule for finding in verdict.violations + verdict.warnings}
    kept = sum(margin.exercised and margin.rule not in found for margin in verdict.margins)
    idle = sum(not margin.exercised for margin in verdict.margins)
    counts = [counted(len(verdict.warnings), "warning")] * bool(verdict.warnings)
    counts.append(f"{counted(kept, 'rule')} kept")
    counts += [f"{idle} not exercised"] * bool(idle)
    counts += [f"{len(verdict.not_checked)} not checked"] * bool(verdict.not_checked)
    if verdict.violations:
        return "fail", f"{counted(len(verdict.violations), 'rule')} broken; {', '.join(counts)}."
    if not kept and not verdict.warnings:
        return "warn", f"Nothing to judge: no rule was exercised ({', '.join(counts[1:])})."
    inputs = model_class(analysis.chip).inputs()
    lacks_a_pin = any(analysis.pins[pin] in (None, "high", "low") for pin in inputs)
    kind = "warn" if verdict.warnings or lacks_a_pin else "pass"
    return kind, f"No violation; {', '.join(counts)}."


def subject(analysis: Analysis) -> str:
    trace = analysis.trace
    length = show((trace.end - trace.start) / SECOND, "s", 4)
    if trace.resolution:
        length += f" in steps of {show(trace.resolution / SECOND, 's')}"
    pins = ", ".join(
        pin if channel == pin else f"{pin} = {channel}"
        for pin, channel in analysis.pins.items()
        if channel is not None
    )
    parts = [f"{analysis.chip.upper()}, {length}. Pins: {pins}." if analysis.chip else f"{length}."]
    if measured := analysis.light.measured:
        parts.append(f"Light: {measured.channel}.")
    return " ".join(parts)


def light_facts(light: Light) -> dict[str, str]:
    facts = {"Light": f"{_percent(light.mean_output)} of full current on average."}
    if light.measured:
        facts = _measured_facts(light, light.measured)
    elif any(state == "unknown" for _, state in light.states):
        facts["Light"] += " Where the step is unknown, the light is a guess."
    if light.steps:
        names = {0: "off", None: "unknown"}
        steps = [f"{names.get(step, step)} at {show(time, 's', 4)}" for time, step in light.steps]
        facts["Steps"] = _some(steps, len(steps))
    for name, blips in ("Flashes", light.flashes), ("Dropouts", light.dropouts):
        if blips:
            facts[name] = _some([blip_text(blip) for blip in blips[:3]], len(blips), "; ")
    facts["Flicker"] = _flicker(light)
    if light.faults is not None:
        spells = [
            f"at {moment(time)} " + ("to the end" if span is None else f"for {show(span, 's')}")
            for time, span in light.faults
        ]
        facts["Fault pin"] = f"Low {_some(spells, light.fault_count)}" if spells else "Never low."
    return facts


def _measured_facts(light: Light, measured: Measured) -> dict[str, str]:
    _, percent, index, hertz, differences = measured
    rate = f"at {show(hertz, 'Hz', 4)}" if hertz else "with no steady frequency"
    facts = {
        "Light": f"Measured: {_percent(light.mean_output)} of its peak on average. "
        f"Percent flicker {percent:.3g} %, flicker index {index:.3g}, {rate}."
    }
    if differences is not None:
        spells = [
            f"{_percent(each.measured)} where they asked for {_percent(each.asked)}, "
            f"for {show(each.duration_s, 's')} at {moment(each.time_s)}"
            for each in differences[:3]
        ]
        agrees = "The light follows them, as far as its shape shows."
        facts["Against pins"] = _some(spells, len(differences), "; ") if spells else agrees
    return facts


def blip_text(blip: Blip) -> str:
    return (
        f"{_percent(blip.output)} for {show(blip.duration_s, 's')} at {moment(blip.time_s)}, "
        f"beside {_percent(blip.around)}"
    )


def _flicker(light: Light) -> str:
    if light.flicker is None:
        return "No steady modulation."
    _, frequency, depth, limit, low_risk = light.flicker
    seen = f"{_percent(depth)} modulation at {show(frequency, 'Hz', 4)}"
    if low_risk:
        return f"{seen}: within IEEE 1789's low-risk line."
    return (
        f"{seen}: above IEEE 1789's low-risk line, which allows {_percent(limit)} there "
        "and any depth from 1.25 kHz."
    )


def _percent(share: float) -> str:
    return show(share, "%")


def _some(items: list[str], count: int, mark: str = ", ") -> str:
    items = items[:_MOST_LISTED]
    return mark.join(items + [f"and {count - len(items):,} more"] * (count > len(items))) + "."
