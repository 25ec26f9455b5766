from contextlib import ExitStack

import pytest
from click.testing import CliRunner

import backlit_host
from backlit import BacklitError
from backlit_agent import Agent
from backlit_host._base.chips import CHIPS
from backlit_host._cli import cli
from backlit_host._link.capture import Overflow, recorder_for
from backlit_host._link.capture.words import LAP, decode, encode
from backlit_host._link.server import Server
from backlit_host.recording import load
from backlit_host.rules import check
from backlit_host.sim import Simulation
from backlit_host.sim._record import SimulatedSource
from backlit_host.sim.serve import simulation_server
from backlit_host.trace import NS, SECOND


@pytest.fixture
def serve():
    """Gives the port of a server."""
    with ExitStack() as stack:

        def serve(server):
            port = stack.enter_context(server).listen_serial()
            stack.enter_context(server.in_background())
            return port

        yield serve


@pytest.fixture
def connect(serve):
    lights = []

    def connect(sim):
        lights.append(backlit_host.connect(serve(simulation_server(sim, real_time=False))))
        return lights[-1]

    yield connect
    for light in lights:
        light.close()


@pytest.mark.parametrize("chip", CHIPS)
def test_the_recording_is_the_simulations_own_trace(connect, chip):
    sim = Simulation(chip)
    light = connect(sim)
    recorder = recorder_for(light, None)
    began, initial = sim.trace.end, sim._wired.state
    recorder.start()
    light.brightness = 0.6
    light.request("advance", 0.3)
    light.off()
    light.request("advance", 2)  # many laps of the counter
    light.on()
    trace = recorder.stop()

    expected = [((t - began) // NS * NS, state) for t, state in sim.trace.changes() if t > began]
    assert len(expected) > 20
    assert list(trace.changes()) == expected
    assert (trace.pins, trace.initial) == (sim.light.PINS, initial)
    assert (trace.end, trace.resolution) == ((sim.trace.end - began) // NS * NS, NS)
    assert check(trace, chip).violations == []


def test_an_overflow_raises_and_the_next_recording_is_whole(connect, monkeypatch):
    monkeypatch.setattr(SimulatedSource, "capacity", 1000)
    light = connect(Simulation("bd6142", frequency=1000))
    light.level = 30000
    recorder = recorder_for(light, None)
    recorder.start()
    light.request("advance", 3600)
    with pytest.raises(Overflow, match="more than 1,000 edges"):
        recorder.stop()
    recorder.start()
    light.request("advance", 0.4)
    assert len(list(recorder.stop().changes())) == pytest.approx(800, abs=2)


def test_requests_can_be_repeated_and_replies_are_short(connect):
    light = connect(Simulation("bd6142"))
    light.level = 30000
    light.request("record", "start")
    light.request("advance", 1)
    assert light.request("record", "stop") == light.request("record", "stop")
    chunk = light.request("record", "read", 0)
    assert chunk == light.request("record", "read", 0)
    assert 800 < sum(map(len, chunk.values())) < 930


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["stop"], BacklitError),
        (["read", 0], BacklitError),
        (["read"], ValueError),
        (["read", -1], ValueError),
        (["begin"], ValueError),
        (["start", 1], ValueError),
    ],
)
def test_a_request_out_of_turn_is_refused(connect, words, error):
    with pytest.raises(error, match="record"):
        connect(Simulation("bd1601")).request("record", *words)


def test_a_recording_that_another_program_replaced_is_refused(connect):
    light = connect(Simulation("bd1601"))
    recorder = recorder_for(light, None)
    recorder.start()
    light.request("record", "start")
    with pytest.raises(BacklitError, match="another program"):
        recorder.stop()


@pytest.mark.parametrize("damaged", [2, 3])
def test_a_damaged_chunk_is_read_again(connect, monkeypatch, damaged):
    light = connect(Simulation("bd1601"))
    recorder = recorder_for(light, None)
    recorder.start()
    light.step = 5
    request, spoilt = light.request, []

    def spoil(*words):
        fields = request(*words)
        if "data" in fields and len(spoilt) < damaged:
            spoilt.append(words)
            fields["data"] = "B" + fields["data"][1:]
        return fields

    monkeypatch.setattr(light, "request", spoil)
    if damaged == 3:
        with pytest.raises(BacklitError, match="damaged 3 times"):
            recorder.stop()
    else:
        assert [level for _, level in recorder.stop().edges("en")] == [1, 0] * 4 + [1]


def test_words_are_laid_out_as_documented():
    data = bytes.fromhex("01000080 53000080 03000080 22000080")
    assert list(decode(data, 125_000_000, 50)) == [
        (0, 1),
        (2000 * NS, 3),
        (LAP * 400 * NS, 3),
        ((LAP + 2) * 400 * NS, 2),
    ]


@pytest.mark.parametrize(
    "words", [[encode(5, 0)], [encode(0, 0), 0], [encode(0, 0), *[encode(7, 1)] * 2]]
)
def test_words_that_no_recorder_makes_are_refused(words):
    with pytest.raises(BacklitError, match="damaged"):
        list(decode(b"".join(word.to_bytes(4, "little") for word in words), 1, 1))


def test_an_agent_without_the_command_has_no_recorder(serve):
    port = serve(Server(Agent(Simulation("bd1601").light)))
    with backlit_host.connect(port) as light:
        assert recorder_for(light, None) is None
    result = CliRunner().invoke(cli, ["record", "--port", port, "out.vcd"])
    assert result.exit_code == 2
    assert "[sigrok]" in result.stderr


def test_the_simulation_lists_its_faults(connect):
    fields = connect(Simulation("bd6586", strings=3)).request("faults")
    assert {"led_open", "over_temperature"} < set(fields["faults"].split(","))
    assert fields["led_open"] == "1,2,3"
    assert "over_temperature" not in fields


def test_the_command_saves_a_file(serve, tmp_path):
    sim = Simulation("bd6142", frequency=1000)
    sim.light.level = 16384
    port = serve(simulation_server(sim, real_time=True))
    out = tmp_path / "out.vcd"
    result = CliRunner().invoke(cli, ["record", "--port", port, "--for", "50ms", str(out)])
    assert result.exit_code == 0, result.output
    widths = [width / SECOND for _, width in load(out).pulses("pwm")]
    assert len(widths) >= 45
    assert widths[5:] == pytest.approx([250e-6] * len(widths[5:]), rel=1e-3)
