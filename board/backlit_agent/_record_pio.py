"""The PIO program that timestamps changes on up to four GPIOs, and ignores all others.

Every path through it takes CYCLES, so its passes are a clock that cannot drift. X counts them
down, Y holds the last levels, and OSR serves first to pick the pins and then to keep X. When X
runs out, an impossible value in Y forces a word, so that the host sees every lap of the counter.
"""

CYCLES = 25
FORCE_WORD = 0xA04B  # mov y, ~null
_FASTEST_HZ = 62500000  # 400 ns a pass


def divider(clock: int) -> int:
    """A whole divider: a fraction would make the passes uneven."""
    return max(1, clock // _FASTEST_HZ)


def assemble(gpios: "dict[str, int]", base: int = 0) -> "tuple[list[int], dict[str, int]]":
    """The program for a state machine whose IN pins start at `base`, and each pin's bit."""
    places = sorted({(gpio - base) % 32 for gpio in gpios.values()})
    program = [
        0xA0EB,  # 0: mov osr, ~null
        0x603B,  # 1: out x, 27
        FORCE_WORD,
        0x0005,  # 3: jmp 5
        0xA342,  # 4: nop [3]
        0xA0E0,  # 5: mov osr, pins
        0xA0C3,  # 6: mov isr, null
    ]
    shifted = 0
    for place in places:
        if place - 1 in places:
            program[-1] += 1  # one more bit for the last `in`
            continue
        if place:
            program.append(0x6060 | place - shifted)  # out null, n
        program.append(0x40E1)  # in osr, 1
        shifted = place
    if len(places) < 4:
        program.append(0x4060 | 4 - len(places))  # in null, n
    at = len(program)
    spare = CYCLES - at - 7  # the eight cycles below, and the one that 3 and 4 share
    program += [
        0xA0E9 | spare << 8,  # mov osr, ~x [spare]
        0xA026,  # mov x, isr
        0x00A0 | at + 4,  # jmp x != y, changed
        0x0200 | at + 7,  # jmp next [2]
        0xA041,  # changed: mov y, x
        0x40FC,  # in osr, 28
        0x8020,  # push block
        0xA02F,  # next: mov x, ~osr
        0x0044,  # jmp x-- 4
    ]
    return program, {name: places.index((gpio - base) % 32) for name, gpio in gpios.items()}
