"""`serve --sim` in one process, and the commands that drive it in others."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from click.testing import CliRunner

from backlit_host import connect
from backlit_host._cli import cli
from backlit_host.recording import load
from served import backlit, serve_process, served

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def status(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@pytest.fixture
def sim(monkeypatch):
    with served() as (sim, _, port):
        monkeypatch.setenv("BACKLIT_PORT", port)
        yield sim


@pytest.mark.parametrize("link", [[], ["--tcp"], pytest.param(["--pty"], marks=posix)])
def test_set_and_status_find_the_server_and_agree(link):
    with serve_process(*link) as (_, port):
        assert backlit("set", "40%").returncode == 0
        shown = json.loads(backlit("status", "--json", "--port", port).stdout)
    assert shown.items() >= {
        "chip": "bd6142", "on": True, "brightness": 0.4, "level": 7373, "actual_level": 7373,
        "frequency_hz": 1000, "fault": False,
    }.items()  # fmt: skip


def test_fades_run_in_real_time_and_watch_sees_them():
    with serve_process("--chip", "bd1601"):
        assert status("fade", "100%", "200ms").items() >= {"level": 65535, "fading": False}.items()
        assert status("fade", "0%", "60s", "--no-wait")["fading"]
        lines = run("watch", "--json", "--for", "1s").stdout.splitlines()
    levels = [json.loads(line)["level"] for line in lines]
    assert len(levels) > 1
    assert levels == sorted(levels, reverse=True)


@posix
def test_sigterm_turns_the_chip_off_and_cleans_up():
    with serve_process("--trace", "run.vcd") as (process, _):
        run("on")
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
    assert [level for _, level in load("run.vcd").edges("enable")] == [1, 0]
    assert os.listdir(os.environ["BACKLIT_RUNTIME_DIR"]) == []


def test_a_killed_server_is_not_found_and_two_live_ones_need_a_choice():
    with serve_process() as (first, _), serve_process("--chip", "bl9590"):
        assert "choose one with --port" in run("status").stderr
        first.kill()
        first.wait()
        assert status("status")["chip"] == "bl9590"


@pytest.mark.parametrize(
    ("amount", "brightness"),
    [("+10%", 0.5), ("10%-", 0.3), ("-10%", 0.3), ("10%+", 0.5), ("+90%", 1), ("90%-", 0),
     ("12,5 %", 0.125), ("0", 0)],
)  # fmt: skip
def test_amounts(sim, amount, brightness):
    run("set", "40%")
    assert status("set", amount)["brightness"] == sim.light.brightness == brightness


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["set", "40"], "such as 40%"),
        (["set", "140%"], "0% to 100%"),
        (["set", "nan%"], "such as 40%"),
        (["set", "12mA"], "riset"),
        (["set", "40%", "--frequency", "1MHz"], "100 to 25000"),
        (["fade", "40%", "2V"], "2V"),
        (["on", "--board", "absent.toml"], "no board file"),
        (["serve", "--tcp", "0"], "need --sim"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_light(sim, arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, sim.light.level) == (2, "", 0)
    assert message in result.stderr


def test_with_riset_known_the_commands_speak_in_milliamps(sim, tmp_path):
    (tmp_path / "backlit.toml").write_text('chip = "bd6142"\n[parts]\nriset = "36k"\n')
    assert "12 mA" in run("set", "12mA").stdout
    assert sim.light.level == round(65535 * 12 / 20)
    assert status("set", "+2mA")["led_current_a"] == pytest.approx(0.014, rel=1e-4)
    assert "above this board's 20 mA" in run("set", "21mA").stderr


def test_off_then_on_returns_to_the_light(sim):
    run("set", "40%")
    assert (run("off").stdout, sim.light.is_on) == ("BD6142: off, no fault\n", False)
    assert status("on")["brightness"] == 0.4


def test_a_fault_exits_1_until_it_is_cleared(sim):
    with closing(connect()) as light:
        light.on()
        light.request("inject", "led_short")
        light.request("advance", 0.1)
        light.request("heal")
    for command in ["status"], ["watch", "--for", "1ms"]:
        result = run(*command)
        assert (result.exit_code, "FAULT" in result.stdout) == (1, True)
    assert run("clear").exit_code == 0


def test_with_no_board_the_message_says_what_to_try(mocker):
    mocker.patch("serial.tools.list_ports.comports", return_value=[])
    result = run("set", "40%")
    assert (result.exit_code, "backlit serve --sim" in result.stderr) == (2, True)


def test_set_loads_no_heavy_library(sim):
    script = (
        "import sys; from backlit_host._cli import cli; cli(['set', '40%'], standalone_mode=False);"
        "print({'numpy', 'rich', 'jinja2', 'asyncio', 'pytest'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")
