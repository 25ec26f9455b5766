"""The PIO program that sends counted pulses, for MicroPython and CircuitPython alike.

It takes a count n. It sends n lows of 8 cycles, each followed by a high of at least 8, or for 0
takes the pin low. Then it pushes a word to say so.
"""

CLOCK_HZ = 6250000  # 1.28 us a low: far from both 50 ns and 100 us, and plain to a 1 MHz analyser

PROGRAM = (
    0x80A0,  # 0: pull block
    0xA027,  # 1: mov x, osr
    0x0045,  # 2: jmp x-- 5
    0xE000,  # 3: set pins, 0
    0x0008,  # 4: jmp 8
    0xE700,  # 5: set pins, 0 [7]
    0xE601,  # 6: set pins, 1 [6]
    0x0045,  # 7: jmp x-- 5
    0x8000,  # 8: push noblock
)
