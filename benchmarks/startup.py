"""How long a whole `backlit set 40%` takes, beside a Python that imports click and pyserial."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _result import Result

_ROUNDS = 40
_BACKLIT = [sys.executable, str(Path(sys.executable).with_name("backlit"))]


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"BACKLIT_RUNTIME_DIR": folder, "BACKLIT_PORT": ""}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)

        def seconds(*command: str) -> float:
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        seconds(*_BACKLIT, "init", "bd6142")
        serve = [*_BACKLIT, "serve", "--sim"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(serve, cwd=folder, env=environment, **pipes) as server:
            try:
                server.stdout.readline()
                pairs = [
                    (
                        seconds(*_BACKLIT, "set", "40%"),
                        seconds(sys.executable, "-c", "import click, serial"),
                    )
                    for _ in range(_ROUNDS)
                ]
            finally:
                server.terminate()
    ours, bare = (statistics.median(times) for times in zip(*pairs, strict=True))
    detail = f"{ours * 1000:.0f} ms / {bare * 1000:.0f} ms, with a board file"
    name = "`backlit set` / importing click and pyserial"
    return [Result(name, ours / bare, "x", at_most=2, detail=detail)]
