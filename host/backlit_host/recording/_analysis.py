"""Hold a recording to a chip's rules, and run the chip's model on it, in one pass."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from backlit_host._base.chips import chip_name, model_class
from backlit_host.recording._wiring import WiredTrace, Wiring, listed, match_pins
from backlit_host.recording.light import Light, LightWatcher
from backlit_host.rules import Checker, NotChecked, Verdict, rules_for
from backlit_host.trace import SECOND, Trace
from backlit_host.trace.formats.load import Progress, Recording, open_source
from backlit_host.trace.formats.source import Source


@dataclass(frozen=True)
class Analysis:
    """Everything that `check` found."""

    chip: str
    verdict: Verdict
    light: Light
    pins: dict[str, str | None]  # each pin's channel, or "high" or "low", or None if missing
    notes: list[str]
    trace: Trace = field(repr=False)  # with the chip's pin names
    options: dict[str, Any] = field(repr=False)
    title: str = ""

    @property
    def strict_ok(self) -> bool:
        """As `verdict.ok`, but also with no warning, a good light, and something to judge."""
        verdict = self.verdict
        judged = any(margin.exercised for margin in verdict.margins)
        return verdict.ok and not verdict.warnings and self.light.ok and judged

    def as_dict(self) -> dict[str, Any]:
        """What `backlit check --json` prints."""
        return {
            "chip": self.chip,
            **self.verdict.as_dict(),
            "strict_ok": self.strict_ok,
            "pins": self.pins,
            "start_s": self.trace.start / SECOND,
            "duration_s": (self.trace.end - self.trace.start) / SECOND,
            "resolution_s": self.trace.resolution / SECOND,
            "notes": self.notes,
            "light": self.light.as_dict(),
        }


def check(
    recording: Trace | str | PathLike[str],
    chip: str,
    pins: Mapping[str, str] | None = None,
    *,
    samplerate: float | str | None = None,
    time_unit: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Analysis:
    """Check a file or a trace against a chip's datasheet, and work out what the light did.

    `pins` maps a pin to a channel, or to "high", "low" or "none"; the others match by name.
    `options` are the driver's keywords and facts about the board, such as `rfset` and `strings`.
    `progress` is called with the share of the file read so far.
    """
    chip = chip_name(chip)
    model_type = model_class(chip)
    needed = model_type.dimming_pins(**options)
    if isinstance(recording, Trace):
        title, channels = "", recording
        wiring = match_pins(model_type, recording.pins, pins or {}, needed)
    else:
        source = open_source(recording, samplerate, time_unit)
        title = source.path.name
        wiring = match_pins(model_type, source.names, pins or {}, needed)
        channels, wiring = _open_channels(source, wiring, progress)
    trace = WiredTrace(channels, wiring)
    beginning = trace.pins, trace.initial, trace.start
    checker = Checker(chip, *beginning, trace.resolution, **options)
    model = model_type(*beginning, **options)
    watcher = LightWatcher(model, trace, trace.initial, bool(options.get("cold_start")))
    for event in trace.events:
        checker.feed(event)
        watcher.feed(event)
    light = watcher.close(trace.end)
    trace.end = model.time
    checker.resolution = trace.resolution
    notes = list(channels.notes) if isinstance(channels, Recording) else []
    for pin in wiring.missing:
        if pin in model.inputs():
            level = ("low", "high")[model.strap(pin, **options)]
            notes.append(
                f"No channel is {pin}, so it is taken as {level}: "
                f"add --pin {pin}=CHANNEL or --pin {pin}={level}."
            )
    if wiring.spare and set(wiring.missing) & set(model.inputs()):
        notes.append(f"Channels that are no pin: {listed(wiring.spare)}.")
    stated = {pin: ("low", "high")[level] for pin, level in wiring.levels.items()}
    return Analysis(
        chip,
        _without_stated_pins(checker.verdict(trace.end), chip, stated),
        light,
        {pin.name: (wiring.channels | stated).get(pin.name) for pin in model.pins},
        notes,
        trace,
        options,
        title,
    )


def _open_channels(
    source: Source, wiring: Wiring, progress: Progress | None
) -> tuple[Recording, Wiring]:
    """The wired channels. One that is x or z throughout is as good as not recorded."""
    recording = Recording(source, list(dict.fromkeys(wiring.channels.values())), progress)
    blank = [pin for pin, name in wiring.channels.items() if name in recording.never_known]
    if len(blank) == len(wiring.channels):
        raise ValueError(f"{source.path} never gives {' or '.join(blank)} a level, only x or z")
    kept = {pin: name for pin, name in wiring.channels.items() if pin not in blank}
    return recording, wiring._replace(channels=kept, missing=wiring.missing + blank)


def _without_stated_pins(verdict: Verdict, chip: str, stated: dict[str, str]) -> Verdict:
    """A level that the user states can open another pin's rules, but proves none of its own."""
    needs = {rule.id: (rule.pin, *rule.needs) for rule in rules_for(chip)}
    margins, not_checked = [], list(verdict.not_checked)
    for margin in verdict.margins:
        unseen = [pin for pin in needs[margin.rule] if pin in stated]
        if unseen and not margin.exercised:
            reason = f"{unseen[0]} was not recorded, only given as {stated[unseen[0]]}"
            not_checked.append(NotChecked(margin.rule, reason))
        else:
            margins.append(margin)
    return replace(verdict, margins=margins, not_checked=not_checked)
