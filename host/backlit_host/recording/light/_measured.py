"""Light that a photodiode or a shunt measured, judged as modelled light is."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backlit_host.recording.light._compare import differences, out_of_step
from backlit_host.recording.light._flicker import SLOWEST_HZ, Flicker, worst
from backlit_host.recording.light._judge import Judge
from backlit_host.recording.light._summary import Light, Measured
from backlit_host.trace import MS, SECOND, US
from backlit_host.trace.analog import Band, Samples, Signal, find_edges, find_levels
from backlit_host.trace.cycles import Averager, Floats, Outline, Spans, Times
from backlit_host.trace.trains import LONGEST_CYCLE

_MOST_BINS = 1 << 20
_CLEAR_PEAK = 8  # times the spectrum's noise
_FAINTEST = 0.002  # of the peak: darker light is lost in an instrument's noise and offset


class _Shape(NamedTuple):
    """One cycle of the light, in the signal's own unit."""

    least: float
    most: float
    flicker_index: float
    hertz: float | None
    spans: list[Spans]  # with PWM averaged out, and `most` as 1
    edges: Times | None = None  # of pulses that the sensor resolves, from a rise on


def measure_light(
    signal: Signal, asked: Light | None, switched: Iterable[Times] = ()
) -> tuple[Light, list[str]]:
    """The light, and notes on it. Where the pins were recorded too, `asked` is the model's light,
    and `switched` their `lit_edges`.
    """
    notes = []
    extent, levels = signal.extent, find_levels(signal)
    if extent.samples < 16 or extent.end <= extent.start:
        raise ValueError(f"{signal.name} has too few samples to judge a light from")
    if extent.clipped:
        notes.append(f"Some samples of {signal.name} are beyond the instrument's range.")
    is_mostly_known = extent.clipped <= 0.01 * extent.samples
    if -extent.least > 2 * max(extent.most, 0):
        notes.append(f"{signal.name} is negative, so more negative is taken as brighter.")
        signal = _negated(signal)
        extent, levels = signal.extent, find_levels(signal)
    shape = None
    if levels.low is not None and levels.high is not None and levels.high > 0:
        shape = _pulsed(signal, levels.low, levels.high)
    shape = shape or _smooth(signal)
    if shape is None and not asked:
        raise ValueError(
            f"{signal.name} shows no light, only noise about 0: check the sensor, and that the "
            "channel is DC-coupled"
        )
    if shape is None:
        notes.append(f"{signal.name} shows no light, only noise about 0.")
        dark = Spans(np.array([extent.start, extent.end]), np.zeros(1), np.zeros(1, bool))
        shape = _Shape(0, 1, 0, None, [dark])
    elif shape.least < -0.2 * shape.most:
        raise ValueError(
            f"{signal.name} swings both sides of 0, so its depth cannot be told: "
            "record it DC-coupled, with 0 for darkness"
        )
    if not is_mostly_known and shape.least > 0.05 * shape.most:  # from darkness, the depth is 1
        raise ValueError(
            f"{signal.name} is often beyond the instrument's range, so its depth cannot be told: "
            "record it on a wider range"
        )
    return _judged(signal, shape, asked, switched), notes


def _judged(signal: Signal, shape: _Shape, asked: Light | None, switched: Iterable[Times]) -> Light:
    extent = signal.extent
    step = (extent.end - extent.start) // extent.samples
    judge, outline, total = Judge(step), Outline(extent.start), 0.0
    for spans in shape.spans:
        total += float(spans.levels @ np.diff(spans.times))
        outline.add(spans)
        judge.feed(spans._replace(levels=np.where(spans.levels < 0, 0, spans.levels)))
    judge.close()
    least = max(shape.least, 0)
    depth = (shape.most - least) / (shape.most + least) if total else 0.0
    own = None
    if shape.hertz and shape.hertz >= SLOWEST_HZ:
        own = Flicker.judged(extent.start / SECOND, shape.hertz, round(depth, 6))
    points, end_s = outline.points(), extent.end / SECOND
    unlike = None
    if asked:
        unlike = differences(points, asked.points, end_s, shape.hertz)
        if shape.edges is not None:
            unlike = sorted(unlike + out_of_step(shape.edges, switched))
    return replace(
        asked or Light(0, [], [], [], None, None, 0, False),
        mean_output=total / (extent.end - extent.start),
        points=points,
        flicker=worst(own, judge.flicker),
        truncated=judge.truncated,
        flashes=judge.flashes,
        dropouts=judge.dropouts,
        unsure_flicker=judge.unsure,
        close_ups=list(judge.close_ups.values()),
        measured=Measured(signal.name, 100 * depth, shape.flicker_index, shape.hertz, unlike),
    )


def _pulsed(signal: Signal, low: float, high: float) -> _Shape | None:
    """Light that is switched between two levels. None if that is rare, or only noise."""
    extent = signal.extent
    dark = low if low < 0.05 * high else 0.0  # so little is the instrument's offset
    spans: list[Spans] = []
    averager = Averager(extent.start, spans.append)
    periods = []
    every_edge: list[Times] = []
    began, fell, light_then, light_now, done = extent.start, extent.start, 0.0, 0.0, extent.start
    for edges in find_edges(signal, Band.between(low, high, 0.3)):
        times, values = edges.samples
        # Noise on the dark level would add up to light, so each sample goes to the nearer level
        # unless it is far from both. A pulse's height then still counts.
        lit = np.where(abs(values - low) < 0.15 * (high - low), low, values).astype(float)
        totals = np.append(0, np.cumsum((lit[:-1] - dark) / (high - dark) * np.diff(times)))
        totals += light_now - np.interp(done, times, totals)
        light_now, done = float(totals[-1]), int(times[-1])
        if not every_edge:
            every_edge.append(np.full(int(edges.before), extent.start))
        every_edge.append(times[edges.crossed])
        rises, falls = edges.crossed[edges.rising], times[edges.crossed[~edges.rising]]
        falls = np.append(fell, falls)
        fell = int(falls[-1])
        if len(rises):
            bounds = np.append(began, times[rises])
            lengths = np.diff(bounds)
            lits = (falls[falls.searchsorted(bounds[1:], "right") - 1] - bounds[:-1]).clip(min=0)
            lights = np.diff(totals[rises], prepend=light_then)
            # Where pulses were too weak to count, the rest of the piece is not dark.
            lits = np.where(lights > 1.5 * lits, lengths, lits)
            averager.add_many(*(each[lengths > 0] for each in (lengths, lits, lights)))
            periods.append(lengths[1 if began == extent.start else 0 :][:10_000])
            began, light_then = int(bounds[-1]), float(totals[rises[-1]])
    every = np.concatenate([np.zeros(0, np.int64), *periods[:100]])
    period = float(np.median(every)) if len(every) > 1 else 0
    regular = every[abs(every - period) <= 0.3 * period]
    step = (extent.end - extent.start) / extent.samples
    if not 3.5 * step <= period <= LONGEST_CYCLE or 2 * len(regular) < len(every):
        return None
    rest = extent.end - began
    spans.append(
        averager.rest(rest, fell - began if fell > began else rest, light_now - light_then)
    )
    mean = light_now / (extent.end - extent.start)
    floor = (low - dark) / (high - dark)
    duty = (mean - floor) / (1 - floor)
    index, hertz = (1 - mean) * duty / mean, SECOND / float(regular.mean())
    return _Shape(floor, 1, index, hertz, spans, np.concatenate(every_edge))


def _smooth(signal: Signal) -> _Shape | None:
    """Any other light. None if there is none to be told from noise."""
    start = signal.extent.start
    width, bins = _binned(signal)
    noise = 1.05 * float(np.median(abs(np.diff(bins))))
    period = _period(bins)
    # Smoothing over a small part of a period takes out noise, and next to nothing of the depth.
    calm = _running_mean(bins, max(1, round(period / 40)) if period else max(1, 500 * US // width))
    whole = calm[: round(len(calm) // period * period)] if period and period < len(calm) else calm
    least, most = _extremes(whole, period)
    if most <= 0 or (whole.mean() < 0.5 * noise and not period):
        return None
    index = (
        float((whole - whole.mean()).clip(min=0).sum() / whole.sum()) if whole.sum() > 0 else 0.0
    )
    # The judge wants PWM averaged out, and bins that are long enough to be free of noise.
    size = period if period and period * width <= LONGEST_CYCLE else max(1, 200 * US / width)
    if not period or period * width > LONGEST_CYCLE:
        size = max(size, min((noise / most / _FAINTEST / 3) ** 2, 2 * MS / width))
    places = np.append(np.arange(0, len(bins) - size / 2, size), len(bins))
    light = np.diff(np.interp(places, np.arange(len(bins) + 1), np.append(0, bins.cumsum())))
    levels = light / np.diff(places) / most
    levels = levels.clip(min=5 * noise / most / size**0.5 * (least < 0.1 * most))
    spans = Spans(
        start + np.rint(places * width).astype(np.int64), levels, np.zeros(len(levels), bool)
    )
    hertz = SECOND / (period * width) if period else None
    return _Shape(least, most, index, hertz, [spans])


def _binned(signal: Signal) -> tuple[float, Floats]:
    """The mean of the signal over equal times, and how long one is."""
    extent = signal.extent
    count = min(extent.samples - 1, _MOST_BINS) if extent.is_even else _MOST_BINS // 8
    bounds = np.linspace(0, extent.end - extent.start, count + 1)
    totals, done, before = np.zeros(count + 1), 0.0, None
    for times, values in signal:
        if before:
            times, values = np.append(before[0], times), np.append(before[1], values)
        before = times[-1], values[-1]
        held = values[:-1] if extent.is_even else (values[:-1] + values[1:]) / 2
        sums = done + np.append(0, np.cumsum(held.astype(float) * np.diff(times)))
        first, stop = bounds.searchsorted([times[0] - extent.start, times[-1] - extent.start + 0.5])
        totals[first:stop] = np.interp(bounds[first:stop], times - extent.start, sums)
        done = float(sums[-1])
    return float(bounds[1]), np.diff(totals) / bounds[1]


def _period(bins: Floats) -> float | None:
    """Of the lowest strong line in the spectrum, in bins. At least three must fit."""
    wave = (bins - bins.mean()) * np.hanning(len(bins))
    size = 1 << (4 * len(bins) - 1).bit_length()
    spectrum = abs(np.fft.rfft(wave, size))
    lobe = 2 * size // len(bins)
    first = int(1.4 * lobe)
    inner = spectrum[first:-1]
    is_top = (inner > spectrum[first - 1 : -2]) & (inner >= spectrum[first + 1 :])
    floor = max(
        _CLEAR_PEAK * np.median(spectrum), 0.5 * inner.max(initial=0), 1e-5 * abs(bins).sum()
    )
    for peak in np.flatnonzero(is_top & (inner > floor))[:20] + first:
        # One event has a broad spectrum. A line stands clear of what lies beside it.
        beside = spectrum[peak + lobe : peak + 4 * lobe]
        if len(beside) and 4 * np.median(beside) < spectrum[peak]:
            left, top, right = spectrum[peak - 1 : peak + 2]
            return size / float(peak + (right - left) / (4 * top - 2 * left - 2 * right))
    return None


def _running_mean(values: Floats, count: int | float) -> Floats:
    count = min(int(count), max(1, len(values) // 8))
    sums = np.append(0, values.cumsum())
    return (sums[count:] - sums[:-count]) / count


def _extremes(values: Floats, period: float | None) -> tuple[float, float]:
    """Of a typical cycle. Laying the cycles over one another averages their noise away."""
    if not period:
        return float(values.min()), float(values.max())
    slots = int(min(period, 40))
    groups = min(
        16, max(1, int(len(values) / period) // 32)
    )  # so that a drift in rate blurs little
    found = []
    for part in np.array_split(values[: round(512 * period)], groups):
        phases = (np.arange(len(part)) / period % 1 * slots).astype(int)
        counts = np.bincount(phases, minlength=slots)
        cycle = np.bincount(phases, part, slots)[counts > 0] / counts[counts > 0]
        found.append((cycle.min(), cycle.max()))
    least, most = np.median(found, axis=0)
    return float(least), float(most)


def _negated(signal: Signal) -> Signal:
    def read() -> Iterator[Samples]:
        return (Samples(times, -values) for times, values in signal)

    return Signal(signal.name, read, signal.unit)
