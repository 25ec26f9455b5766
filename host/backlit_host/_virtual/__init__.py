"""The one virtual board. Times are picoseconds.

A `VirtualBoard` is a `Clock` and the wires from GPIOs to each `WiredChip`: the simulator and the
emulator drive it directly. A `Pico` adds the RP2040's GPIOs, its PWM slices and a `Cpu` for a
program to spend time on. `micropython` and `circuitpython` give that program its modules.
"""
