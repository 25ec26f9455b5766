"""The HTML report on one or more checked recordings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from backlit_host._base.html import write_page
from backlit_host._base.html.plots import Axis, Plot, Waveforms
from backlit_host._base.units import show
from backlit_host.recording import wording
from backlit_host.recording._analysis import Analysis, check
from backlit_host.recording._excerpts import Excerpt, excerpts
from backlit_host.recording._volts import describe
from backlit_host.recording.light import Blip, CloseUp, Flicker, low_risk_depth
from backlit_host.recording.wording import amount, moment
from backlit_host.rules import Violation, rules_for
from backlit_host.trace import SECOND, US, Trace

_MOST_MARKS = 50
_EDGES_AROUND = 5  # on the pin concerned, in the wider of a finding's two views


class _Finding(NamedTuple):
    finding: Violation
    kind: str
    time_s: float  # of the instance that the plots show
    plots: list[Plot]


class _Row(NamedTuple):
    rule: str
    description: str
    limit: str
    kind: str
    status: str
    worst: str = ""
    margin: str = ""
    time: str = ""


def write_report(
    path: str | PathLike[str],
    runs: Iterable[Analysis | tuple[str, str, Trace, Mapping[str, Any]]],
    title: str | None = None,
) -> list[Analysis]:
    """Write one self-contained page on one or several runs, and return their analyses.

    A run is what `check` returned, or a (title, chip, trace, options) to be checked now.
    """
    analyses = [
        run if isinstance(run, Analysis) else replace(check(run[2], run[1], **run[3]), title=run[0])
        for run in runs
    ]
    if not analyses:
        raise ValueError("a report needs at least one run")
    sections = [_section(analysis) for analysis in analyses]
    if title is None:
        title = sections[0]["title"] if len(sections) == 1 else f"{len(sections)} runs"
    write_page(path, "recording.html", title=title, runs=sections, moment=moment)
    return analyses


def _section(analysis: Analysis) -> dict[str, Any]:
    findings = _findings(analysis)
    flicker = analysis.light.flicker
    return {
        "title": analysis.title or analysis.chip.upper(),
        "is_measured": bool(analysis.light.measured),
        "blips": _light_findings(analysis),
        "subject": wording.subject(analysis),
        "verdict": wording.headline(analysis),
        "notes": analysis.notes,
        "findings": findings,
        "rows": _rows(analysis),
        "light": _light_plot(analysis, findings),
        "facts": wording.light_facts(analysis.light),
        "flicker": flicker and _flicker_plot(flicker),
        "steps": analysis.light.steps,
        "had_fault": bool(analysis.light.faults),
    }


class _Limit(NamedTuple):
    id: str
    description: str
    bound: str
    limit: float | None
    unit: str


def _rules(analysis: Analysis) -> list[_Limit]:
    """The rules on timing, and then those on volts that had something to judge."""
    timing = rules_for(analysis.chip, **analysis.options) if analysis.chip else ()
    rules = [_Limit(r.id, r.description, r.bound, r.limit, r.unit) for r in timing]
    known = {rule.id for rule in rules}
    verdict = analysis.verdict
    rules += [
        _Limit(m.rule, describe(m.rule, m.pin), m.bound, m.limit, m.unit)
        for m in verdict.margins
        if m.rule not in known
    ]
    return rules + [
        _Limit(e.rule, "", "", None, "") for e in verdict.not_checked if e.rule not in known
    ]


def _rows(analysis: Analysis) -> list[_Row]:
    verdict = analysis.verdict
    margins = {margin.rule: margin for margin in verdict.margins}
    reasons = {entry.rule: entry.reason for entry in verdict.not_checked}
    results = {
        **{w.rule: ("warn", "Cannot tell" if w.uncertain else "Warning") for w in verdict.warnings},
        **{violation.rule: ("fail", "Broken") for violation in verdict.violations},
    }
    rows = []
    for rule in _rules(analysis):
        sign = "≥" if rule.bound == "min" else "≤"
        limit = "" if rule.limit is None else f"{sign} {amount(rule.limit, rule.unit)}"
        row = _Row(rule.id, rule.description, limit, "muted", "Not exercised")
        seen = margins.get(rule.id)
        if seen is None:
            row = row._replace(kind="warn", status=f"Not checked: {reasons[rule.id]}")
        elif seen.measured is not None and seen.margin is not None and seen.time_s is not None:
            kind, status = results.get(rule.id, ("pass", "Kept"))
            spare = round(seen.margin, 12)
            row = row._replace(
                kind=kind,
                status=status,
                worst=amount(seen.measured, rule.unit),
                margin=f"{'−' if spare < 0 else '+'}{show(abs(spare), rule.unit, 4)}",
                time=moment(seen.time_s),
            )
        rows.append(row)
    return rows


def _findings(analysis: Analysis) -> list[_Finding]:
    verdict = analysis.verdict
    found = [(finding, "fail") for finding in verdict.violations]
    found += [(finding, "warn") for finding in verdict.warnings]
    worst = {(margin.rule, margin.measured): margin.time_s for margin in verdict.margins}
    times = [worst.get((f.rule, f.measured)) or f.time_s for f, _ in found]
    parts = excerpts(analysis.trace, [round(time * SECOND) for time in times])
    return [
        _Finding(finding, kind, time, _zooms(analysis.trace, part, finding, kind, time))
        for (finding, kind), time, part in zip(found, times, parts, strict=True)
    ]


def _zooms(trace: Trace, part: Excerpt, finding: Violation, kind: str, time: float) -> list[Plot]:
    """The pins around a finding, and a close-up too where that hides what was measured."""
    at = round(time * SECOND)
    edges = part.edges(trace.mask(finding.pin)) - at
    is_time = finding.unit == "s"
    measured = round(finding.measured * SECOND) * is_time
    size = max(measured, round(finding.limit * SECOND) * is_time)
    middle = int(np.searchsorted(edges, 0))
    around = edges[max(middle - _EDGES_AROUND, 0) : middle + _EDGES_AROUND + 3]
    first, last = int(around.min(initial=-size)), int(around.max(initial=2 * size))
    # What another pin did just before, such as enabling the chip, is often half the story.
    earlier = part.times[1:][part.times[1:] < at] - at
    if len(earlier) and earlier[-1] > -2 * (last - first):
        first = min(first, int(earlier[-1]))
    room = (last - first) // 20 or US
    views = [(first - room, last + room)]
    if size and last - first > 15 * size:
        views.append((-3 * size // 2, 5 * size // 2))
    # Shade the measured time only where it runs from this edge to a later one.
    is_pulse = measured and (abs(edges - measured) <= measured // 8).any()
    label = amount(finding.measured, finding.unit) if is_pulse else finding.rule
    plots: list[Plot] = []
    for view in views:
        first, last = max(view[0], int(part.times[0]) - at), min(view[1], part.end - at)
        axis = Axis(first / SECOND, last / SECOND, "s")
        plot = Waveforms(axis, trace.pins, f"The pins around {finding.rule} at {moment(time)}")
        plot.span(0, finding.measured if is_pulse else 0, kind, label)
        if is_pulse and finding.limit and view is views[-1]:
            plot.span(finding.limit, finding.limit, "muted", f"limit {amount(finding.limit, 's')}")
        for bit, pin in enumerate(trace.pins):
            levels = zip((part.times - at) / SECOND, part.states >> bit & 1, strict=True)
            plot.signal(pin, levels, "accent" if pin == finding.pin else "muted")
        plots.append(plot)
    return plots


def _light_plot(analysis: Analysis, findings: list[_Finding]) -> Plot:
    light, end = analysis.light, analysis.trace.end / SECOND
    time = Axis(analysis.trace.start / SECOND, end, "s")
    plot = Plot(time, _light_axis(light.points), "LED current over time")
    plot.steps(light.points, end, "light", fill=True)
    for entry in findings:
        plot.span(entry.time_s, entry.time_s, entry.kind, entry.finding.rule)
    for name, blips in ("flash", light.flashes), ("dropout", light.dropouts):
        for number, blip in enumerate(blips[:_MOST_MARKS]):
            plot.span(blip.time_s, blip.time_s + blip.duration_s, "warn", "" if number else name)
    for number, each in enumerate(
        ((light.measured and light.measured.differences) or [])[:_MOST_MARKS]
    ):
        plot.span(
            each.time_s, each.time_s + each.duration_s, "warn", "" if number else "not as asked"
        )
    for fell, duration in light.faults or ():
        plot.span(fell, end if duration is None else fell + duration, "fail", "fault pin low")
    return plot


def _light_axis(points: list[tuple[float, float]]) -> Axis:
    peak = max((output for _, output in points), default=0.0)
    top = next((top for top in (0.001, 0.01, 0.1) if 0 < peak <= top), max(1.0, round(peak, 2)))
    return Axis(0, top, "%")


def _light_findings(analysis: Analysis) -> list[tuple[str, str, list[Plot]]]:
    """A name, a sentence and close-ups for the first flashes and dropouts, and for flicker."""
    light, flicker = analysis.light, analysis.light.flicker
    views = [view for view in light.close_ups if isinstance(view.finding, Blip)]
    if flicker and not flicker.low_risk:
        # Where the PWM itself is the flicker, the pins show it.
        bare = CloseUp(flicker, [], flicker.time_s + 6 / flicker.frequency_hz)
        views.append(next((view for view in light.close_ups if view.finding == flicker), bare))
    moments = [round(view.finding.time_s * SECOND) for view in views]
    found = []
    for view, part in zip(views, excerpts(analysis.trace, moments), strict=True):
        if isinstance(view.finding, Blip):
            name = "Flash" if view.finding in light.flashes else "Dropout"
            text = wording.blip_text(view.finding) + "."
        else:
            name, text = "Flicker", wording.light_facts(light)["Flicker"]
        found.append((name, text, _close_ups(analysis.trace, view, part, name)))
    return found


def _close_ups(trace: Trace, view: CloseUp, part: Excerpt, name: str) -> list[Plot]:
    """Times count from the finding. The pins are left out where they are too many to draw."""
    at = view.finding.time_s
    points = [(time - at, output) for time, output in view.points]
    axis = Axis(points[0][0] if points else 0, view.end_s - at, "s")
    plots: list[Plot] = []
    if points:
        plots.append(Plot(axis, _light_axis(points), f"The light at {moment(at)}", height=150))
        plots[0].steps(points, axis.high, "light", fill=True)
    times = part.times / SECOND - at
    reaches = times[0] <= max(axis.low, trace.start / SECOND - at) and part.end >= min(
        view.end_s * SECOND, trace.end
    )
    if trace.pins and reaches:
        pins = Waveforms(axis, trace.pins, f"The pins at {moment(at)}")
        for bit, pin in enumerate(trace.pins):
            pins.signal(pin, zip(times, part.states >> bit & 1, strict=True), "muted")
        plots.append(pins)
    if isinstance(view.finding, Blip):
        for plot in plots:
            plot.span(0, view.finding.duration_s, "warn", name.lower() * (plot is plots[0]))
    return plots


def _flicker_plot(flicker: Flicker) -> Plot:
    top = 1e5 if flicker.frequency_hz > 5e3 else 1e4
    plot = Plot(
        Axis(10, top, "Hz", log=True),
        Axis(0.001, 1, "%", log=True),
        "Modulation depth against IEEE 1789's low-risk line",
        height=190,
        width=480,
    )
    plot.line([(f, low_risk_depth(f)) for f in (10, 89.99, 90, 1250, top)], "pass", fill=True)
    plot.note(2000, 0.02, "low risk", "pass")
    colour = "pass" if flicker.low_risk else "warn"
    plot.dot(flicker.frequency_hz, flicker.depth, colour, show(flicker.frequency_hz, "Hz", 4))
    return plot
