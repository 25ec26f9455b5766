"""The virtual board: a clock, pins and timers, wired to chip models and the rules."""
