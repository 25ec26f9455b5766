"""One simulated hour of steady 25 kHz dimming, with the rules checked."""

import gc
import time
import tracemalloc

from _result import Result

from backlit_host.sim import Simulation


def _dim(hours: float) -> None:
    sim = Simulation("bd6142", frequency=25000)
    sim.light.level = 26300  # 16 us highs: soft start takes over 4,000 pulses
    for _ in range(round(hours * 60)):
        sim.advance(60)
    if sim.violations or abs(sim.chip.output - 0.4) > 0.01:
        raise AssertionError("the simulation went wrong")


def _peak_bytes(hours: float) -> int:
    gc.collect()  # also empties the free lists, whose contents would go uncounted
    tracemalloc.start()
    _dim(hours)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> list[Result]:
    _dim(0.1)
    began = time.perf_counter()
    _dim(1)
    seconds = time.perf_counter() - began
    one, hundred = _peak_bytes(1), _peak_bytes(100)
    return [
        Result(
            "simulated time / wall time, 1 h at 25 kHz",
            3600 / seconds,
            "x",
            at_least=3600,
            detail=f"{seconds * 1000:.1f} ms",
        ),
        Result(
            "peak memory, 100 h / 1 h",
            hundred / one,
            "x",
            at_most=1.1,
            detail=f"{hundred / 1000:.1f} kB / {one / 1000:.1f} kB",
        ),
    ]
