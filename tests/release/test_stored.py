"""Files that the release wrote, or read, open whole."""

import json
import sys
from types import SimpleNamespace
from unittest import mock

import pytest

import backlit_agent
from backlit_host import boardfile, recording
from backlit_host.sim import Simulation
from surface import CHIPS, STORED

BOARDS = json.loads((STORED / "boards.json").read_text())
TRACES = json.loads((STORED / "traces.json").read_text())


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_file_reads_as_it_did(name):
    board = boardfile.load(STORED / name)
    for key, then in BOARDS[name].items():
        now = getattr(board, key)
        if key in ("leds", "supply"):
            now = {field: getattr(now, field) for field in then}
        assert now == then, key


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_file_still_makes_light(name):
    sim = Simulation.from_file(STORED / name)
    sim.light.level = 49152
    sim.advance(0.1)
    assert sim.chip.output == pytest.approx(0.75, abs=0.02)
    assert sim.violations == []


@pytest.mark.parametrize("name", TRACES)
def test_a_saved_trace_reads_as_it_did(name):
    trace = recording.load(STORED / name)
    now = {"changes": [list(change) for change in trace.changes()], "pins": list(trace.pins)}
    now |= {key: getattr(trace, key) for key in ("initial", "start", "end", "resolution")}
    assert now == TRACES[name]


def boot(sim, name, *requests):
    """Start the agent from a backlit.json, on a simulation's pins. Gives each reply's words."""
    port = mock.Mock()
    port.read.side_effect = [*(f"{line}\n".encode() for line in requests), KeyboardInterrupt]
    platform = SimpleNamespace(pin=int, board_id=lambda: "e661", Port=lambda: port)
    with (
        mock.patch.dict(sys.modules, {"backlit_agent._cpython": platform}),
        sim.patch(),
        pytest.raises(KeyboardInterrupt),
    ):
        backlit_agent.main(str(STORED / f"{name}.backlit.json"))
    return [set(call.args[0].decode().split()) for call in port.write.call_args_list]


@pytest.mark.parametrize("chip", CHIPS)
def test_the_agent_starts_from_its_settings(chip):
    sim = Simulation(chip)
    hello, _, status = boot(sim, chip, "hello", "level 32768", "status")
    amps = BOARDS[f"{chip}.toml"]["led_current"]
    assert hello >= {"ok", "protocol=1", f"chip={chip}", f"led_current={amps:.7g}"}
    assert status >= {"ok", "on=true", "level=32768"}
    assert any(sim.trace.changes())


def test_the_agent_starts_with_a_dac_a_sensor_and_relays():
    sim = Simulation("bd6586", strings=3)
    dac = mock.Mock(return_value=sim.dac(resistors=(24_000, 470_000)))
    sensor = mock.Mock(return_value=sim.sensor())
    libraries = {
        "busio": mock.Mock(),
        "adafruit_mcp4725": SimpleNamespace(MCP4725=dac),
        "adafruit_ina219": SimpleNamespace(INA219=sensor),
    }
    relays = mock.patch("backlit_agent.board.Injector")  # a simulation has no spare pins
    with relays as injector, mock.patch.dict(sys.modules, libraries):
        replies = boot(sim, "every-table", "hello", "strings", "retries", "frequency")
    assert replies[0] >= {"ok", "curve=linear"}
    assert replies[1:3] == [{"ok", "strings=3"}, {"ok", "retries=2"}]
    (frequency,) = replies[3] - {"ok"}
    assert float(frequency.removeprefix("frequency=")) == pytest.approx(1300, abs=1)
    injector.assert_called_once_with({"led_open_2": 11})
    assert (dac.call_args.kwargs, sensor.call_args.args[1]) == ({"address": 0x62}, 0x41)
