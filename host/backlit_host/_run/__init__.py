"""Runs an unchanged MicroPython or CircuitPython program on a virtual Pico and chip models.

`scene` says what lies around the Pico, and `outcome` what came of a run. The emulator shares both.
"""

from backlit_host._run.outcome import Outcome, ScriptError
from backlit_host._run.program import run_script
from backlit_host._run.scene import Injection, Input, Scene

__all__ = ["Injection", "Input", "Outcome", "Scene", "ScriptError", "run_script"]
