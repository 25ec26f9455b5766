"""Through a link that harms bytes, a command is applied once or raises."""

import random
import socket
import threading
from collections import Counter
from contextlib import closing, suppress

import pytest

import backlit_host
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server
from faulty_link import Mangler, run_commands


def test_ten_thousand_commands_end_at_the_last_acknowledged_light(monkeypatch):
    sim, acknowledged, failed, sets, harms = run_commands(monkeypatch.setattr, 10_000, rate=0.2)
    assert len(harms) == 8
    assert min(harms.values()) > 300
    assert len(acknowledged) + len(failed) == 10_000
    assert len(failed) < 10
    assert all(sets[level] == 1 for level in acknowledged)
    assert sim.chip.output == pytest.approx(acknowledged[-1] / 65535, abs=1 / 65535)
    assert sim.violations == []


def test_on_a_link_too_bad_to_use_commands_raise_and_none_is_applied_twice(monkeypatch):
    sim, acknowledged, failed, sets, _ = run_commands(monkeypatch.setattr, 1000, rate=0.97)
    assert acknowledged
    assert failed
    assert set(acknowledged) <= set(sets)
    assert set(sets.values()) == {1}
    assert sim.violations == []


def test_through_pyserial_and_a_proxy():
    sim = Simulation("bd1601")
    harms = Counter()

    def pump(source, sink, seed):
        mangler = Mangler(random.Random(seed), 0.15, harms)
        with suppress(OSError):
            while data := source.recv(4096):
                for chunk in mangler.pass_on(data):
                    sink.sendall(chunk)

    def proxy(listener, port):
        with listener.accept()[0] as host, socket.create_connection(("127.0.0.1", port)) as agent:
            for end in host, agent:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=pump, args=(agent, host, 1), daemon=True).start()
            pump(host, agent, 2)

    with (
        simulation_server(sim, real_time=False) as server,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        port = int(server.listen_tcp().rpartition(":")[2])
        threading.Thread(target=proxy, args=(listener, port), daemon=True).start()
        url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        with server.in_background(), closing(backlit_host.connect(url)) as light:
            light._link.session._retry = 0.01
            for step in [*range(1, 65), *range(63, 0, -1)]:
                light.step = step
                assert sim.chip.step == step
    assert harms.total() > 20
    assert sim.violations == []
