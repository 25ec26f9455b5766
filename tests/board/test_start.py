"""`start` in the board file, and the file that remembers a light."""

import builtins
import errno
import json
import os
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit.memory import Memory
from backlit_agent import Agent
from backlit_host import connect
from backlit_host._cli import cli
from backlit_host.sim import Simulation
from served import serve_process, served


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def boot(start, chip="bd6142", **keywords):
    sim = Simulation(chip, **keywords)
    agent = Agent(sim.light)
    sim._shared.poll = agent.poll
    agent.start(start, "last.json")
    sim.advance(1)
    return sim, lambda line: agent.execute(line.split())


def stored():
    return json.loads(Path("last.json").read_text())


@pytest.mark.parametrize(
    ("start", "brightness"), [(None, 0), ("off", 0), (0.07, 0.07), ("last", 1)]
)
def test_a_board_starts_as_its_file_says_with_no_flash(start, brightness):
    sim, _ = boot(start, frequency=7000)
    assert (sim.light.brightness, sim.flashes, sim.violations) == (brightness, [], [])
    assert os.listdir() == []


@pytest.mark.parametrize("request_", ["brightness 0.35", "fade 35% 60", "level 5569"])
def test_the_last_light_is_written_once_it_has_stood_for_five_seconds(request_):
    sim, ask = boot("last")
    ask("brightness 0.8")
    sim.advance(4)
    ask(request_)
    sim.advance(4.9)
    assert os.listdir() == []
    ask("off")
    sim.advance(0.2)
    assert stored() == {"format": 1, "brightness": 0.35}
    assert boot("last")[0].light.brightness == 0.35


def test_a_host_that_never_rests_writes_once_a_minute(mocker):
    sim, ask = boot("last", "bd1601")
    writes = mocker.spy(os, "replace")
    for n in range(600):
        ask(f"step {n % 50 + 1}")
        sim.advance(6)
    assert 60 <= writes.call_count <= 70


class PowerCut(BaseException):
    pass


def remembered(errors=None):
    report = pytest.fail if errors is None else errors.append
    return Memory("last.json", "brightness", 0, Simulation("bd1601").backend, report)


def write_until_the_power_goes(value, steps, monkeypatch):
    """As on FAT, where a rename first removes its target. True if the write was completed."""
    left = iter(range(steps))

    def step():
        if next(left, None) is None:
            raise PowerCut

    def fragile_open(path, mode):
        file = real_open(path, mode, buffering=1 if mode == "w" else -1)
        if mode == "w":
            write = file.write
            file.write = lambda text: [(step(), write(letter), file.flush()) for letter in text]
        return file

    def replace(draft, path):
        step()
        Path(path).unlink(missing_ok=True)
        step()
        os.rename(draft, path)

    real_open = open
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "open", fragile_open)
        patch.setattr(os, "replace", replace)
        try:
            memory = remembered()
            memory.note(value)
            memory.save()
        except PowerCut:
            return False
    return True


def test_power_cuts_at_any_two_points_lose_at_most_the_change_being_written(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    completed = 0
    for first in range(38):
        for second in 0, 1, 2, 9, 33, 34, 35, 36:
            Path("last.json.new").unlink(missing_ok=True)
            Path("last.json").write_text('{"format": 1, "brightness": 0.2}')
            completed += write_until_the_power_goes(0.4, first, monkeypatch)
            could_be = [0.4] if not Path("last.json").exists() else [stored()["brightness"]]
            write_until_the_power_goes(0.6, second, monkeypatch)
            assert remembered().value in [*could_be, 0.6]
    assert completed


@pytest.mark.parametrize(
    "text",
    [
        "print('mine')",
        '{"format": 2, "brightness": 0.5}',
        "[]",
        "{}",
        '{"format": 1, "brightness": 5}',
        '{"format": 1, "brightness": 0.5, "volume": 7}',
    ],
)
def test_a_file_that_holds_something_else_is_left_alone(text):
    Path("last.json").write_text(text)
    memory = remembered(errors := [])
    assert memory.value is None
    memory.note(0.3)
    memory.save()
    assert (Path("last.json").read_text(), "something else" in str(errors)) == (text, True)


def test_a_read_only_drive_is_reported_and_the_light_goes_on(mocker):
    sim, ask = boot("last")
    mocker.patch("builtins.open", side_effect=OSError(errno.EROFS, "Read-only filesystem"))
    ask("brightness 0.5")
    sim.advance(6)
    mocker.stopall()
    assert "storage.remount in boot.py" in ask("status")
    assert "brightness=0.5" in ask("status")


def test_a_server_remembers_across_a_restart():
    Path("backlit.toml").write_text('chip = "bl9590"\nstart = "last"')
    for expected, then in (1, 0.42), (0.42, 0.1):
        with serve_process() as (process, port), closing(connect(port)) as light:
            assert light.target == expected
            light.brightness = then
            process.terminate()
            process.wait(30)


@pytest.mark.parametrize(("min_level", "levels"), [(900, [1253, 900, 900]), (0, [1253, 290, 0])])
def test_a_step_down_stops_at_min_level(min_level, levels):
    with served(min_level=min_level) as (sim, _, port):
        sim.light.brightness = 0.26
        seen = []
        for step in "11%-", "11%-", "50%-":
            assert CliRunner().invoke(cli, ["set", step, "--port", port]).exit_code == 0
            seen.append(sim.light.level)
    assert seen == pytest.approx(levels, abs=3)
