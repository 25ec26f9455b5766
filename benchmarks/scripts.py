"""`backlit run` on programs that never sleep: the host's CPU time for each simulated second."""

import tempfile
import time
from pathlib import Path

from _result import Result

from backlit_host._run import run_script

_SECONDS = 5
_DRIVER = "from backlit.bd6142 import BD6142\nlight = BD6142(pwm={}, enable={}, fault={})\n"
_MICROPYTHON = _DRIVER.format(15, 14, 13)
_CIRCUITPYTHON = "import board\n" + _DRIVER.format("board.GP15", "board.GP14", "board.GP13")
_POLL = f"light.fade(1, {_SECONDS})\nwhile True:\n    light.poll()"
_PROGRAMS = {
    "busy poll() in a fade, MicroPython": _MICROPYTHON + _POLL,
    "busy poll() in a fade, CircuitPython": _CIRCUITPYTHON + _POLL,
    "counting loop": _MICROPYTHON + "n = 0\nwhile True:\n    n += 1",
}


def run() -> list[Result]:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "main.py")
        for name, source in _PROGRAMS.items():
            script.write_text(source)
            began = time.process_time()
            outcome = run_script(script, _SECONDS)
            spent = time.process_time() - began
            if outcome.errors:
                raise RuntimeError(outcome.errors[0])
            detail = f"{spent:.2f} s of CPU for {_SECONDS} simulated seconds"
            results.append(Result(name, spent / _SECONDS, "x simulated time", 0.6, detail=detail))
    return results
