"""Agents to talk to: a simulation served in this process, or `backlit serve --sim` in another."""

import os
import subprocess
import sys
from contextlib import contextmanager

from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server

BACKLIT = [sys.executable, "-m", "backlit_host"]


@contextmanager
def served(chip="bd6142", **keywords):
    """Yields (simulation, server, port). Time passes only on the `advance` command."""
    sim = Simulation(chip, **keywords)
    with simulation_server(sim, real_time=False) as server:
        port = server.listen_serial()
        with server.in_background():
            yield sim, server, port


@contextmanager
def serve_process(*arguments, **keywords):
    """Yields (process, port)."""
    command = [*BACKLIT, "serve", "--sim", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()


def backlit(*arguments, **environment):
    command = [*BACKLIT, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=120, env=os.environ | environment
    )
