"""How long the hil/ suite takes on the sim bench, and what the plugin costs another project."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _result import Result

_ROOT = Path(__file__).resolve().parents[1]
_ROUNDS = 41


def _pytest(folder: Path, *arguments: str) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments],
        cwd=folder,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - began, done.stdout


def run() -> list[Result]:
    seconds, output = _pytest(_ROOT, "-p", "backlit", "hil", "--bench=sim")
    tests = re.findall(r"(\d+) passed", output)[-1]
    with tempfile.TemporaryDirectory() as folder:
        source = "".join(f"def test_{n}(): pass\n" for n in range(200))
        Path(folder, "test_other.py").write_text(source)
        pairs = [
            (_pytest(Path(folder))[0], _pytest(Path(folder), "-p", "backlit")[0])
            for _ in range(_ROUNDS)
        ]
    bare, loaded = map(statistics.median, zip(*pairs, strict=True))
    return [
        Result("sim bench, all chips and modes", seconds, "s", at_most=30, detail=f"{tests} tests"),
        Result(
            "200 empty tests, with the plugin against without",
            statistics.median(ours / theirs for theirs, ours in pairs),
            "x",
            at_most=1.1,
            detail=f"{loaded * 1000:.0f} ms and {bare * 1000:.0f} ms, medians of {_ROUNDS} pairs",
        ),
    ]
