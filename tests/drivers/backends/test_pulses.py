"""The PIO programs' opcodes, and the simulator's stand-ins for them."""

import inspect
import random
import re
import subprocess
import sys
from functools import partial

import pytest

import pio
from backlit._fade import Fade
from backlit._score import Law, Score
from backlit._staircase import staircase
from backlit.backends import _cycles, _pulses
from backlit_host._virtual import pio as stand_ins
from backlit_host._virtual.pico import Pico
from backlit_host.trace import US

GPIO = 9


@pytest.mark.parametrize("module", [_pulses, _cycles])
def test_the_opcodes_are_what_adafruits_assembler_makes_of_their_comments(module):
    source = "\n".join(re.findall(r"# \d+: (\S+(?: \S+)*)", inspect.getsource(module)))
    # In its own process, because it brings Blinka's `micropython` module with it.
    script = "import sys, adafruit_pioasm; print(*adafruit_pioasm.assemble(sys.argv[1]))"
    printed = subprocess.check_output([sys.executable, "-c", script, source], text=True)
    assert tuple(map(int, printed.split())) == module.PROGRAM


class Opcodes:
    """A backend's `Machine`, over the PIO emulator."""

    can_stream, reclock = True, None

    def __init__(self, pico, module, hz):
        machine = self._machine = pio.StateMachine(pico)
        pin = type("Pin", (), {"_gpio": GPIO})
        machine.init((list(module.PROGRAM), module.WRAP, 0), hz, pin)
        machine.active(1)
        self.put, self.get, self.waiting = machine.put, machine.get, machine.rx_fifo
        self.run, self.hold = machine.exec, machine.hold

    def stream(self, buffer, words):
        self._machine.stream(memoryview(buffer).cast("B").cast("I")[:words])


def pulses_of(chip, pin, build, play):
    pico = Pico()
    wired = pico.board.fit(chip, {pin: GPIO}, {})
    result = play(pico, build(pico))
    pico.cpu.sync()
    return list(wired.trace().pulses(pin)), result


@pytest.mark.parametrize("seed", range(4))
def test_the_simulators_player_gives_the_cycles_of_the_real_program(seed):
    law = Law(1001 * 4, 128, 128, 60000, 9000, 1)

    def play(pico, player):
        rng = random.Random(seed)
        pico.changing = partial(pico.changing, time=0)  # so both get each request at one moment
        for request in range(12):
            player.hold()
            player.score.clear()
            for cycles in [*(rng.randrange(1, 4) for _ in range(rng.randrange(9))), 0]:
                level = rng.choice([law.lowest, law.highest, rng.randrange(200, 60000)])
                player.score.add(law.high(level), law.low(level), cycles)
            player.play()
            pico.cpu.wait((request + 1) * 3217 * US - pico.cpu.now)

    def real(pico):
        return _cycles.Player(Opcodes(pico, _cycles, 25_000_000), Score(8))

    def stand_in(pico):
        return stand_ins.start_on(pico, GPIO, partial(stand_ins.Player, tick_ns=40, score=Score(8)))

    theirs, ours = (pulses_of("bd6590", "pwmdrv", build, play)[0] for build in (real, stand_in))
    assert len(theirs) > 30
    assert [width for _, width in ours] == [width for _, width in theirs]
    lags = [rise - other for (rise, _), (other, _) in zip(theirs, ours, strict=True)]
    assert max(lags) - min(lags) < 0.1 * US


@pytest.mark.parametrize("cap", [64, 40])
@pytest.mark.parametrize("cut_us", [2300, 9100, 30000])
def test_the_simulators_pulser_gives_the_trains_of_the_real_program(cap, cut_us):
    class Clock:
        ticks_ms = staticmethod(lambda: 0)
        ticks_diff = staticmethod(lambda later, earlier: 0)

    words = staircase(Fade(Clock, "cie", 12 * 1024, 0, 1024, 20), 12, 0, 1, cap)

    def play(pico, pulser):
        pulser.send(12)
        pico.cpu.wait(100 * US - pico.cpu.now)
        pulser.play(words)
        pico.cpu.wait(cut_us * US)
        return pulser.cancel()

    def real(pico):
        return _pulses.Pulser(Opcodes(pico, _pulses, _pulses.CLOCK_HZ))

    def stand_in(pico):
        return stand_ins.start_on(pico, GPIO, partial(stand_ins.Pulser, wait=pico.cpu.spend))

    theirs, ours = (pulses_of("bd1601", "en", build, play) for build in (real, stand_in))
    assert ours[1] == theirs[1] is not None
    assert [rise for rise, _ in ours[0]] == pytest.approx([t for t, _ in theirs[0]], abs=15 * US)
