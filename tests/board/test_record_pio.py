"""The recorder's PIO program, cycle by cycle, through the host's decoder."""

import random
from bisect import bisect_right
from dataclasses import replace

import pioemu
import pytest

from backlit_agent._record_pio import CYCLES, FORCE_WORD, assemble, divider
from backlit_host._link.capture.recorder import build_trace
from backlit_host._link.capture.words import LAP, decode
from backlit_host.trace import NS, SECOND

CLOCK = 125_000_000
CYCLE = 16 * NS  # of the state machine
TICK = CYCLES * CYCLE
WIRINGS = [
    {"pwmdrv": 0},
    {"pwmdrv": 29, "rstb": 0},
    {"pwmdrv": 15, "pwmpow": 14, "rstb": 13},
    {"pwmdrv": 2, "pwmpow": 2, "rstb": 9},
    {"pwmdrv": 3, "pwmpow": 9, "rstb": 20},
    {"pwmdrv": 12, "pwmpow": 13, "rstb": 14, "failflag": 15},
    {"pwmdrv": 28, "pwmpow": 1, "rstb": 17, "failflag": 6},
]


def words_of(program, levels_at, cycles, state=None):
    """Run as the DMA would have it, emptying the FIFO. Returns the words and the last state."""
    state = state or pioemu.State()
    end, words = state.clock + cycles, []

    def inputs(now: pioemu.State):
        return levels_at(now.clock)

    while state.clock < end:
        *_, (_, state) = pioemu.emulate(
            program,
            initial_state=state,
            input_source=inputs,
            stop_when=lambda _, now: now.clock >= end or bool(now.receive_fifo),
        )
        words += state.receive_fifo
        state = replace(state, receive_fifo=type(state.receive_fifo)())
    return words, state


def samples(words):
    data = b"".join(word.to_bytes(4, "little") for word in words)
    return list(decode(data, CLOCK, CYCLES * divider(CLOCK)))


@pytest.mark.parametrize("base", [0, 7])
@pytest.mark.parametrize("gpios", WIRINGS, ids=str)
def test_every_edge_is_timed_to_a_tick_among_other_gpios_noise(gpios, base):
    rng = random.Random(1)
    watched = sum({1 << gpio for gpio in gpios.values()})
    times, levels = [0], [rng.getrandbits(30) & watched]
    for _ in range(60):
        times.append(times[-1] + rng.choice([26, 50, 100, 100, 333]))  # 100 is a BD1601 low
        levels.append(levels[-1] ^ 1 << rng.choice(list(gpios.values())))
    times[1:] = [time + CYCLES for time in times[1:]]

    def inputs(cycle):
        pads = levels[bisect_right(times, cycle) - 1] | rng.getrandbits(30) & ~watched
        return (pads >> base | pads << 32 - base) & 0xFFFFFFFF

    program, bits = assemble(gpios, base)
    words, _ = words_of(program, inputs, times[-1] + 3 * CYCLES)

    assert len(words) == len(times)
    trace = build_trace("bd6590", bits, {}, samples(words), TICK)
    states = [
        sum((now >> gpios[pin] & 1) << n for n, pin in enumerate(trace.pins)) for now in levels
    ]
    assert [trace.initial, *(state for _, state in trace.changes())] == states
    for (recorded, _), cycle in zip(trace.changes(), times[1:], strict=True):
        assert 0 <= recorded - (cycle - 4) * CYCLE < TICK  # the first sample is at cycle 4


@pytest.mark.parametrize("edge", range(3 * CYCLES, 8 * CYCLES, 12))
def test_the_counter_laps_without_drift(edge):
    program, _ = assemble(WIRINGS[-1])
    first, state = words_of(program, lambda _: 0, 4 + CYCLES)
    assert (state.program_counter, state.x_register) == (5, LAP - 2)
    state = replace(state, x_register=3)  # as it would be, 54 s later
    skipped = LAP - 5
    rest, state = words_of(program, lambda cycle: (cycle >= edge) << 1, 10 * CYCLES, state)

    assert (state.program_counter, state.clock) == (5, 4 + 11 * CYCLES)
    found = samples(first + rest)
    assert LAP * TICK in dict(found)
    rose = next(time for time, levels in found if levels)
    assert 0 <= rose - skipped * TICK - (edge - 4) * CYCLE < TICK
    assert rose > 53 * SECOND


def test_forcing_a_word_marks_the_stop():
    program, _ = assemble({"en": 15})
    first, state = words_of(program, lambda _: 1 << 15, 4 + 40 * CYCLES)
    forced = next(pioemu.emulate([FORCE_WORD], stop_when=lambda *_: False))[1]
    state = replace(state, y_register=forced.y_register)
    last, _ = words_of(program, lambda _: 1 << 15, 3 * CYCLES, state)
    assert samples(first + last) == [(0, 1), (40 * TICK, 1)]


@pytest.mark.parametrize("mhz", [48, 100, 124, 125, 133, 150, 200, 250])
def test_a_tick_is_under_a_microsecond_at_any_usual_clock(mhz):
    assert CYCLES * divider(mhz * 10**6) / mhz < 1
