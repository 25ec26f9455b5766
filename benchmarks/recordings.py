"""`backlit check` on long recordings: against sigrok's PWM decoder, and at ten times the size.

Every figure comes from a new process, so start-up is included. It needs about 4.5 GB in the
temporary folder, nearly all for the CSV with a row for each of two billion samples.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from _result import Result, Skipped

RATE = 8_000_000
PERIODS = 500_000  # of about 400 samples each: 20 kHz, and 200 million samples
SAMPLE_PS = 10**12 // RATE

_CHECK = [sys.executable, "-c", "from backlit_host._cli import main; main()", "check"]
_FLOOR = """
import sys, zipfile, numpy as np
archive = zipfile.ZipFile(sys.argv[1])
chunks = (np.frombuffer(archive.read(name), "u1") for name in archive.namelist() if "-" in name)
print(sum(np.count_nonzero(chunk[1:] != chunk[:-1]) for chunk in chunks))
"""
_ENDINGS = ("sr", "vcd", "csv", "samples.csv")
_NAMES = {"sr": ".sr", "vcd": "VCD", "csv": "CSV of changes", "samples.csv": "CSV of samples"}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def run() -> list[Result]:
    if not shutil.which("sigrok-cli"):
        raise Skipped("sigrok-cli is not installed")
    if not hasattr(os, "wait4"):
        raise Skipped("this system cannot tell one process's peak memory")
    results = []
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        # pip compiles what it installs, so do not time the compiling of NumPy at every start.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        for ending in _ENDINGS:
            path, name = Path(folder, f"pwm.{ending}"), _NAMES[ending]
            small = _check(path, PERIODS, repeats=5)
            if ending == "sr":
                results += _against_sigrok(path, small)
            large = _check(path, 10 * PERIODS, repeats=2)
            detail = f"{small.seconds:.2f} s, then {large.seconds:.2f} s"
            results += [
                Result(
                    f"{name}: time at ten times the size",
                    large.seconds / small.seconds,
                    "x",
                    at_most=11,
                    detail=f"{detail} on {path.stat().st_size / 1e6:,.0f} MB",
                ),
                Result(f"{name}: peak memory at that size", large.megabytes, "MB", at_most=200),
            ]
            path.unlink()
    return results


def _against_sigrok(path: Path, ours: Cost) -> list[Result]:
    decode = ["sigrok-cli", "-i", str(path), "-P", "pwm:data=pwm", "-A", "pwm=duty-cycle"]
    theirs, output = _timed(decode)
    if output.count(b"%") != PERIODS - 1:
        raise RuntimeError(f"sigrok-cli decoded {output.count(b'%')} periods")
    floor = min(_timed([sys.executable, "-c", _FLOOR, str(path)])[0] for _ in range(5))
    return [
        Result(
            name,
            theirs.seconds / cost.seconds,
            "x",
            at_least=target,
            detail=f"{cost.seconds:.2f} s against {theirs.seconds:.1f} s "
            f"(CPU {cost.cpu_seconds:.2f} s against {theirs.cpu_seconds:.1f} s)",
        )
        for name, cost, target in [
            ("check against sigrok-cli's pwm decoder, 200M samples", ours, 10),
            ("a NumPy loop that only inflates and counts edges", floor, None),
        ]
    ]


def _check(path: Path, periods: int, repeats: int) -> Cost:
    """The quickest of some checks, each of which must find the one runt near the end."""
    # A child's peak memory starts at its parent's, so this process stays small.
    subprocess.run([sys.executable, __file__, str(path), str(periods)], check=True)
    costs = []
    for _ in range(repeats):
        cost, output = _timed([*_CHECK, str(path), "--chip", "bd6142", "--json"])
        found = [(entry["rule"], entry["count"]) for entry in json.loads(output)["violations"]]
        if found != [("pwm_high", 1)]:
            raise RuntimeError(f"check found {found} in {path.name}")
        costs.append(cost)
    return min(costs)._replace(megabytes=max(cost.megabytes for cost in costs))


def _timed(command: list[str]) -> tuple[Cost, bytes]:
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Cost(seconds, usage.ru_utime + usage.ru_stime, megabytes), output.read()


def write(path: Path, periods: int) -> None:
    """PWM whose period and high time both jitter, with Enable high and one runt."""
    import numpy as np

    from backlit_host.trace import Block, Trace

    class Jittering:
        def __iter__(self) -> Iterator[Block]:
            random, last = np.random.default_rng(1), 0
            for done in range(0, periods, 50_000):
                rises = last + np.cumsum(random.integers(396, 405, 50_000))
                highs = random.integers(150, 171, 50_000)
                if done + 50_000 == periods:
                    highs[-10] = 8
                last = int(rises[-1])
                edges = np.stack([rises, rises + highs], axis=1).ravel()
                yield Block(edges * SAMPLE_PS, np.tile(np.array([3, 2], np.uint8), 50_000))

    trace = Trace(["pwm", "enable"], 2, Jittering(), resolution=SAMPLE_PS)
    if not path.name.endswith("samples.csv"):
        trace.save(path)
        return
    with path.open("wb") as file:
        file.write(b"; Channels (1/8): pwm\n; Samplerate: %d Hz\nlogic\n" % RATE)
        last = 0
        for times, _ in Jittering():
            widths = np.diff(times // SAMPLE_PS, prepend=last)
            file.write(np.repeat(np.tile(np.frombuffer(b"0\n1\n", "u2"), 50_000), widths))
            last = times[-1] // SAMPLE_PS


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]))
