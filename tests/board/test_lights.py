"""Several lights on one board: in the simulator, behind the agent, and from the commands."""

import json
import random
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit.bd1601 import BD1601
from backlit_agent import Link
from backlit_host import LinkError, connect
from backlit_host._cli import cli
from backlit_host._deploy._run import install
from backlit_host._deploy.circuitpy import Drive
from backlit_host.boardfile import BoardFileError, load_all
from backlit_host.boardfile.settings import agent_settings
from backlit_host.recording import load
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server
from backlit_host.trace import MS
from five_lights import FIVE, NAMES
from served import backlit, serve_process, served


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("backlit.toml").write_text(FIVE)


@contextmanager
def serving():
    sim = Simulation.from_file()
    with simulation_server(sim, real_time=False) as server:
        port = server.listen_serial()
        with server.in_background():
            yield sim, port


def outputs(sim):
    return {name: round(chip.output, 2) for name, chip in sim.chips.items()}


def test_all_run_on_one_clock_and_each_is_judged(backlit_sim):
    sim = backlit_sim.from_file()
    for n, light in enumerate(sim.lights.values(), 1):
        light.level = 8192 * n
    sim.advance(0.3)
    assert outputs(sim) == {
        name: pytest.approx(n / 8, abs=0.006) for n, name in enumerate(NAMES, 1)
    }
    assert sim.light is sim.lights["panel"]
    assert sim.sibling("keys").trace.pins == ("en",)
    sim.chips["big"].inject("led_short")
    sim.advance(0.1)
    assert (sim.lights["big"].fault, sim.lights["panel"].fault) == (True, False)


def test_a_violation_on_any_light_is_the_simulations():
    sim = Simulation.from_file()
    small = sim.sibling("small")
    for level in 1, 0:
        small._board.write(4, level)
        sim.advance(1e-6)
    assert sim.violations == small.verdict.violations != []


def test_a_programs_own_driver_finds_its_chip():
    sim = Simulation.from_file()
    with sim.patch():
        BD1601(en=10).step = 16
    assert outputs(sim) == dict.fromkeys(NAMES, 0) | {"keys": 0.25}


SLOW_PAIR = """
[lights.fading]
chip = "bd6142"
frequency = 3300
pins = {{ pwm = 15, enable = 14 }}
invert = ["enable"]
{tables}
[lights.slow]
{slow}
"""
SLOW = {
    "bd6590": 'chip = "bd6590"\nfrequency = 103',
    "bd6586": 'chip = "bd6586"\nfrequency = 107\ndimming = "power"',
    "bl9590": 'chip = "bl9590"\nfrequency = 110',
    "bd6142": 'chip = "bd6142"\nfrequency = 101',
}
SENSED = "leds.current = '20 mA'\nsensor = {}"


@pytest.mark.parametrize(("slow", "tables"), [*((s, "") for s in SLOW), ("bd6590", SENSED)])
def test_one_lights_slow_sequences_do_not_stall_anothers_polled_fade(slow, tables):
    Path("backlit.toml").write_text(SLOW_PAIR.format(slow=SLOW[slow], tables=tables))
    sim, draw = Simulation.from_file(), random.Random(5)
    fading, other = sim.lights.values()
    fading.brightness = 0.3
    sim.advance(0.1)
    began = sim.trace.end
    fading.fade(0.95, 1)
    while fading.fading:
        other.level = draw.choice([0, 0, 700, 30000, 65535])
        other.clear_fault()
        fading.poll()
    edges = [(time, level) for time, level in sim.trace.edges("pwm") if time > began]
    highs = [(rise, fall - rise) for (rise, high), (fall, _) in pairwise(edges) if high]
    steps = [time for (_, before), (time, width) in pairwise(highs) if width != before]
    assert max(later - time for time, later in pairwise(steps)) < 12 * MS
    assert sim.violations + sim.warnings == []


def test_a_typed_request_names_its_light_or_gets_the_first():
    sim = Simulation.from_file()
    with simulation_server(sim, real_time=False) as server:
        link = Link(server._agent)
        replies = link.feed(
            b"level 16384\n@KEYS step 32\n@lamp on\n@keys\nadvance 0.1\n@keys hello\n"
        )
    first, second, unknown, empty, _, hello = replies.decode().splitlines()
    assert (first, second, empty[:11]) == ("ok", "ok", "err command")
    assert unknown == "err light unknown here; the lights are panel,keys,big,small,wide"
    assert {"chip=bd1601", "light=keys"} < set(hello.split())
    assert outputs(sim) == dict.fromkeys(NAMES, 0) | {"panel": 0.25, "keys": 0.5}


def test_lights_share_one_link_and_go_off_with_it():
    with serving() as (sim, port):
        with connect(port, light="keys") as keys:
            wide = keys.sibling("wide")
            assert (keys.chip, keys.names, wide.name) == ("bd1601", NAMES, "wide")
            assert wide.sibling("keys") is keys
            keys.step, wide.level = 48, 32768
            sim.lights["big"].on()
            keys.request("advance", 0.2)
            assert (outputs(sim)["keys"], outputs(sim)["wide"]) == (0.75, 0.5)
            keys._link._drop()
            assert (wide.level, keys.step) == (32768, 48)
            with pytest.raises(ValueError, match="choose from panel, keys"):
                keys.sibling("lamp")
        assert [name for name, light in sim.lights.items() if light.is_on] == ["big"]


def test_a_request_to_any_light_feeds_the_host_timeout_of_all():
    with serving() as (sim, port), closing(connect(port, host_timeout=2)) as panel:
        keys = panel.sibling("keys")
        panel.on(), keys.on()
        for _ in range(3):
            panel.request("advance", 1)
        assert sim.lights["keys"].is_on
        panel.request("advance", 3)
        assert not any(light.is_on for light in sim.lights.values())


def test_a_light_that_the_board_lacks_is_an_error():
    with serving() as (_, port), pytest.raises(LinkError, match="no light 'lamp': choose from"):
        connect(port, light="lamp")
    with served() as (_, _, port), pytest.raises(LinkError, match="its one light has no name"):
        connect(port, light="keys")


def test_the_commands_take_a_light():
    with serve_process("--light", "keys", "--trace", "keys.vcd") as (process, port):
        done = backlit("set", "100%", "--light", "keys", "--port", port)
        assert done.stdout.startswith("keys (BD1601): 100 %"), done.stderr
        status = CliRunner().invoke(cli, ["status", "--json", "--port", port])
        assert [json.loads(status.stdout)[key] for key in ("light", "on")] == ["panel", False]
        recording = ["record", "big.vcd", "--light", "big", "--for", "1ms", "--port", port]
        assert CliRunner().invoke(cli, recording).exit_code == 0
        process.terminate()
        assert process.wait(30) == 0
    assert ("rstb" in load("big.vcd").pins, load("keys.vcd").pins) == (True, ("en",))


@pytest.mark.parametrize(("more", "tested"), [([], NAMES), (["--light", "small"], ["small"])])
def test_the_bench_takes_each_light_in_turn(more, tested):
    with serve_process() as (_, port):
        done = backlit("test", "--port", port, "-k", "test_on_returns", "--junit", "j.xml", *more)
    assert done.returncode == 0, done.stdout + done.stderr
    junit = Path("j.xml").read_text()
    assert [name for name in NAMES if f"[{name}" in junit] == tested


def test_deploy_installs_every_chip_and_the_settings_of_all():
    first, *others = load_all()
    Path("drive").mkdir()
    install(first, Drive(Path("drive")), others=others)
    settings = json.loads(Path("drive/backlit.json").read_text())
    assert (settings["format"], [light["name"] for light in settings["lights"]]) == (2, NAMES)
    assert len(list(Path("drive/lib/backlit").glob("b[dl]*.py"))) == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [("pins.en = 10\nsensor = {}", "both at 0x40"), ("pins.en = 4", "GPIO 4, which keys uses")],
)
def test_lights_cannot_clash_on_the_default_i2c_bus(keys, message):
    current = "leds.current = '20 mA'"
    Path("backlit.toml").write_text(
        f"[lights.panel]\nchip = 'bd6142'\n{current}\nsensor = {{}}\n"
        f"[lights.keys]\nchip = 'bd1601'\n{current}\n{keys}"
    )
    with pytest.raises(BoardFileError, match=message):
        agent_settings(*load_all())
    with pytest.raises(BoardFileError, match=message):
        Simulation.from_file()
