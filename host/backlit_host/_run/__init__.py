"""Runs an unchanged MicroPython or CircuitPython program on a virtual Pico and a chip model."""

from backlit_host._run.program import Injection, Outcome, ScriptError, run_script

__all__ = ["Injection", "Outcome", "ScriptError", "run_script"]
