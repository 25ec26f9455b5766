"""The host's server: its clients, its runtime folder, its log and its trace."""

import itertools
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from backlit_host import LinkError, connect
from backlit_host._link import long_trace, registry, server
from backlit_host.recording import load
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server
from backlit_host.trace.formats import limits
from served import serve_process

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and terminals")


@pytest.fixture(params=["tcp", pytest.param("unix", marks=posix)])
def serving(request):
    sim = Simulation("bd6142")
    with simulation_server(sim, real_time=False) as served:
        unix = request.param == "unix"
        port = served.listen_unix(registry.own_socket()) if unix else served.listen_tcp()
        with served.in_background():
            yield sim, port


def lit_after(light, seconds):
    light.request("advance", seconds)
    return light.is_on


def test_a_killed_clients_timeout_does_not_outlive_it(serving):
    _, port = serving
    killed = connect(port, host_timeout=2)
    killed.on()
    killed._link._drop()
    with closing(connect(port)) as later:
        later.brightness = 0.4
        assert lit_after(later, 10)


def test_another_clients_close_leaves_a_timeout_armed(serving):
    _, port = serving
    with closing(connect(port, host_timeout=2)) as first, closing(connect(port)) as watcher:
        first.on()
        connect(port, host_timeout=30).close()
        assert (lit_after(watcher, 1.9), lit_after(watcher, 0.2)) == (True, False)


def test_a_client_that_connects_again_is_the_same_client(serving):
    _, port = serving
    with closing(connect(port, host_timeout=2)) as light:
        light.on()
        light._link._drop()
        assert all(lit_after(light, 1.5) for _ in range(3))


def test_a_full_server_says_so_and_serves_again(serving, monkeypatch):
    _, port = serving
    monkeypatch.setattr(server, "_MOST_CLIENTS", 2)
    with ExitStack() as stack:
        lights = [stack.enter_context(closing(connect(port))) for _ in range(2)]
        with pytest.raises(LinkError, match="has 2 clients already"):
            connect(port)
        lights[0].close()
        lights[1].on()
        assert stack.enter_context(closing(connect(port))).is_on


def test_a_flood_of_requests_leaves_the_light_its_turns():
    sim, answered, turns = Simulation("bd6142"), [], []
    with simulation_server(sim, real_time=False) as served, socket.socket() as flood:
        served._agent.add("n", lambda: answered.append(1))
        served._tick = lambda: turns.append(len(answered)) or len(answered) < 1000 or served.stop()
        flood.connect(("127.0.0.1", int(served.listen_tcp().rpartition(":")[2])))
        flood.sendall(b"n\n" * 1000)
        served.serve()
    assert max(after - before for before, after in itertools.pairwise(turns)) <= 64


@posix
def test_a_port_that_goes_away_while_it_opens_is_a_link_error(mocker):
    import termios

    mocker.patch("termios.tcflush", side_effect=termios.error(5, "Input/output error"))
    ours, theirs = os.openpty()
    with (
        open(ours, "rb"),
        open(theirs, "rb"),
        pytest.raises(LinkError, match=r"cannot open .*Input/output error.*unplugged"),
    ):
        connect(os.ttyname(theirs))


@posix
def test_a_folder_that_others_can_write_is_not_trusted():
    folder = registry.runtime_folder()
    with registry.announce("unix:/somewhere"):
        assert registry.local_servers() == ["unix:/somewhere"]
        os.chmod(folder, 0o1777)
        assert registry.local_servers() == []
        with pytest.raises(LinkError, match="can be written by other users"):
            registry.make_runtime_folder()


@posix
def test_faults_are_logged_and_a_killed_servers_files_are_cleared_away(tmp_path):
    folder = Path(registry.runtime_folder())
    trace = tmp_path / "run.sr"
    with serve_process("--trace", trace, stderr=subprocess.PIPE) as (process, port):
        with closing(connect(port)) as light:
            light.on()
            light.request("inject", "led_short")
            light.request("advance", 0.1)
        process.kill()
        _, early, fault = process.stderr.read().splitlines()
        process.wait()
    assert "run.sr is written on exit, and holds about 167 s" in early
    assert fault == "fault 1: the chip has pulled its fault pin low"
    assert sorted(path.suffix for path in folder.iterdir()) == [".port", ".sock"]
    with registry.announce("unix:/next"):
        assert [path.name for path in folder.iterdir()] == [f"{os.getpid()}.port"]
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("name", "room"), [("a.vcd", 9000), ("a.csv", 9000), ("a.sr", 6e6)])
def test_a_long_run_keeps_its_beginning(tmp_path, monkeypatch, name, room):
    sim = Simulation("bd6142", frequency=730)
    sim.light.brightness = 0.6
    sim.advance(3)
    monkeypatch.setattr(limits, "WRITTEN", room)
    said = long_trace.save_what_fits(sim.trace, str(tmp_path / name))
    assert "holds the first" in said
    assert "of 3" in said
    kept = load(tmp_path / name)
    edges = list(kept.edges("pwm"))
    assert len(edges) > 200
    expected = [edge for edge in sim.trace.edges("pwm") if 0 < edge[0] <= kept.end]
    assert [time for time, _ in edges] == pytest.approx([time for time, _ in expected], abs=42_000)


def test_one_clients_pause_does_not_end_anothers(serving):
    sim, port = serving
    with closing(connect(port)) as one, closing(connect(port)) as other:
        one.on()
        with one.paused():
            with other.paused():
                pass
            assert sim.chip.state == "off"
        one.request("advance", 0.1)
        assert sim.chip.output == 1
