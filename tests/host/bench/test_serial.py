"""The serial bench, against agents on simulated chips that run in real time."""

from contextlib import ExitStack, closing

import pytest

from backlit_host._link.capture import Overflow
from backlit_host.bench.station import Station
from backlit_host.bench.targets import Target
from backlit_host.sim import Simulation
from backlit_host.sim._record import SimulatedSource
from backlit_host.sim.serve import simulation_server
from pytest_runs import run_pytest


@pytest.fixture
def serve():
    """Starts an agent, less some of its commands. Returns its simulation and its port."""
    with ExitStack() as stack:

        def serve(chip, without=()):
            sim = Simulation(chip)
            server = stack.enter_context(simulation_server(sim, real_time=True))
            for command in without:
                server._agent._commands.pop(command, None)
            port = server.listen_tcp()
            stack.enter_context(server.in_background())
            return sim, port

        yield serve


@pytest.fixture
def station():
    with closing(Station("serial", None, None)) as station:
        yield station


def test_each_board_has_one_worker(serve, tmp_path):
    ports = [f"--backlit-port={serve(chip)[1]}" for chip in ("bd6142", "bd1601", "bl9590")]
    source = """
import pytest
@pytest.mark.parametrize("n", range(4))
def test_it(backlit_bench, n, worker_id, record_property):
    record_property("worker", worker_id)
    backlit_bench.light.on()
"""
    run = run_pytest(
        tmp_path, "-p", "xdist", "-n2", "--backlit-bench=serial", *ports, source=source
    )
    assert list(run.outcomes().values()) == ["passed"] * 12, run.output
    owners = {(x.properties["backlit chip"], x.properties["worker"]) for x in run.cases.values()}
    assert sorted(chip for chip, _ in owners) == ["BD1601", "BD6142", "BL9590"]
    assert {worker for _, worker in owners} == {"gw0", "gw1"}


def test_a_schedule_that_shares_a_board_is_refused(tmp_path):
    run = run_pytest(tmp_path, "-p", "xdist", "-n2", "--dist=worksteal", "--backlit-bench=serial")
    assert "only one owner" in run.output


def test_ctrl_c_leaves_the_chip_off_and_as_it_was_set(serve, tmp_path):
    sim, port = serve("bd6142")
    source = """
def test_it(backlit_bench):
    backlit_bench.light.frequency = 200
    backlit_bench.light.on()
    backlit_bench.inject("output_short")
    raise KeyboardInterrupt
"""
    options = "--backlit-bench=serial", f"--backlit-port={port}", "--backlit-report=r.html"
    assert run_pytest(tmp_path, *options, source=source).code == pytest.ExitCode.INTERRUPTED
    assert list(sim.trace.edges("enable"))[-2][1] == 1
    assert (sim.chip.state, sim.chip._faults, round(sim.light.frequency)) == ("off", {}, 1000)
    assert "Incomplete" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_bare_agent_skips_what_it_cannot_do_and_says_why(serve, station):
    port = serve("bd6142", without=("record", "faults", "inject", "heal", "model", "current"))[1]
    bench = station.take(Target("board", None, port))
    assert bench.current() is None
    with pytest.raises(pytest.skip.Exception, match="nothing can record"), bench.record():
        pass
    with pytest.raises(pytest.skip.Exception, match=r"\[faults\]"):
        bench.inject("led_open")
    assert bench._finish().notes[0].startswith("no rule was checked")


def test_a_rule_broken_outside_any_recording_fails_the_test(serve, station):
    sim, port = serve("bd6142")
    sim.light._dimmer.lowest = 131  # a driver that allows 2 us
    bench = station.take(Target("board", None, port))
    bench.light.level = 32768
    bench.advance(0.03)
    bench.light.level = 1
    bench.advance(0.03)
    assert any("pwm_high" in failure for failure in bench._finish().failures())


def test_an_overflow_is_never_hidden(serve, station, monkeypatch):
    monkeypatch.setattr(SimulatedSource, "capacity", 20)
    bench = station.take(Target("board", None, serve("bd6142")[1]))
    bench.light.level = 32768
    bench.advance(0.05)
    with pytest.raises(Overflow), bench.record():
        bench.advance(0.05)
    assert "was not checked, because the recording overflowed" in bench._finish().notes[0]
