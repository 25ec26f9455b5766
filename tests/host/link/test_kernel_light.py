"""The commands, on a stand-in for /sys/class/backlight that is made from a compiled overlay."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host._link import discovery
from pwm_bl import applied, backlight_folder, cells, needs_dtc, overlay
from served import BACKLIT, backlit, serve_process

pytestmark = [needs_dtc, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]

ONE = """chip = 'bd6142'
    platform = 'linux'
    frequency = 1700
    max_level = 60000
    pins = {pwm=13, enable=23}
    parts.riset = '36k'"""
TWO = """platform = 'linux'
    lights.panel = {chip='bd6590', pins={pwmdrv=12, pwmpow=22}}
    lights.key-pad = {chip='bd6586', pins={pwm=13, en1=23}, curve='linear'}"""


class Light:
    def __init__(self, name, node):
        self.folder = backlight_folder(os.environ["BACKLIT_BACKLIGHTS"], name, node)
        self.table = cells(node, "brightness-levels")

    @property
    def step(self):
        return int((self.folder / "brightness").read_text().split()[0])

    @property
    def lightness(self):
        return 116 * (self.table[self.step] / max(self.table)) ** (1 / 3) - 16

    def write(self, name, value):
        with (self.folder / name).open("r+") as file:
            file.write(f"{value}\n")


@pytest.fixture(autouse=True)
def laptop(tmp_path, monkeypatch):
    """Backlights that are not ours, one of them under our name. No test may touch them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(discovery, "usb_boards", list)
    monkeypatch.setenv("BACKLIT_BACKLIGHTS", str(tmp_path / "class"))
    node = {"compatible": b"pwm-backlight\0", "default-brightness-level": b"\0\0\0\7"}
    others = [Light(name, node) for name in ("acpi_video0", "backlit-other")]
    yield
    assert [other.step for other in others] == [7, 7]


def load(text, *options, name="backlit"):
    source = overlay(".", text, *options).output
    return Light(name, applied(".", source)[f"/{name}"])


@pytest.fixture
def light():
    return load(ONE)


def run(*words):
    return CliRunner().invoke(cli, words, catch_exceptions=False)


def status(*words):
    result = run(*(words or ["status"]), "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.output)


def refusal(*words):
    result = run(*words)
    assert result.exit_code == 2, result.output
    return result.output


def until(is_true):
    deadline = time.monotonic() + 10
    while not is_true():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_set_and_status_need_no_board_file(light):
    assert status("set", "43%") == status()
    assert light.lightness == pytest.approx(43, abs=0.25)
    share = light.table[light.step] / max(light.table)
    assert status() == {
        "chip": "bd6142",
        "on": True,
        "brightness": 0.43,
        "level": round(((43 + 16) / 116) ** 3 * 65535),
        "actual_level": round(share * 65535),
        "frequency_hz": pytest.approx(1700, abs=0.5),
        "fault": None,
        "fading": False,
        "led_current_a": pytest.approx(0.02 * share, rel=1e-3),
    }
    assert status("set", "7mA")["led_current_a"] == pytest.approx(0.007, rel=0.01)


def test_the_ends_of_the_table(light):
    assert (status("set", "100%")["level"], light.step) == (pytest.approx(60000, abs=12), 200)
    assert (status("set", "0.1%")["brightness"], light.step) == (pytest.approx(0.2, abs=0.01), 1)
    assert (status("set", "10%-")["on"], light.step) == (True, 1)
    assert (status("set", "0")["on"], light.step) == (False, 0)


def test_small_steps_add_up_and_a_repeated_level_stays(light):
    status("set", "60%")
    for _ in range(20):
        status("set", "0.1%-")
    assert light.lightness == pytest.approx(58, abs=0.25)
    steps = [status("set", "+0.5%") and light.step for _ in range(8)]
    assert steps == sorted(set(steps))
    assert len({status("set", "47.1%") and light.step for _ in range(3)}) == 1


def test_what_the_desktop_sets_is_seen_and_returned_to(light):
    status("set", "43%")
    light.write("brightness", 170)
    assert status()["brightness"] * 100 == pytest.approx(light.lightness, abs=0.01)
    assert (status("off")["on"], status("off")["on"], light.step) == (False, False, 0)
    assert (status("on")["on"], light.step) == (True, 170)


def test_on_gives_full_light_if_there_was_none():
    light = load(f"start = 'off'\n{ONE}")
    assert (status()["on"], status("on")["on"], light.step) == (False, True, 200)


def test_a_runtime_folder_that_cannot_be_used_stops_nothing(light, monkeypatch):
    monkeypatch.setenv("BACKLIT_RUNTIME_DIR", "pi.toml/folder")
    assert status("set", "43%")["brightness"] == pytest.approx(0.43, abs=0.0025)


@pytest.mark.parametrize(("options", "unblanks"), [([], True), (["--panel", "/panel"], False)])
def test_a_blanked_light_is_off_and_only_its_display_may_unblank_it(options, unblanks):
    light = load(ONE, *options)
    light.write("bl_power", 4)
    assert (status()["on"], status()["actual_level"]) == (False, 0)
    assert status("set", "+10%")["on"] == unblanks
    assert light.lightness == pytest.approx(60, abs=0.5)
    assert (light.folder / "bl_power").read_text() == ("0\n" if unblanks else "4\n")


def test_a_fade_passes_through_the_steps_in_order_and_on_returns_to_its_start(light):
    status("set", "70%")
    seen, began = [light.step], time.monotonic()
    with subprocess.Popen([*BACKLIT, "fade", "0", "600ms"], stdout=subprocess.PIPE) as process:
        until(lambda: seen.append(light.step) or process.poll() is not None)
        assert process.stdout.read() == b"BD6142: off\n"
    assert time.monotonic() - began > 0.6
    assert seen == sorted(seen, reverse=True)
    assert len(set(seen)) > 10
    assert status("on")["brightness"] == 0.7


@pytest.mark.parametrize("ended_by", ["command", "desktop"])
def test_a_fade_outlives_its_command_until_the_light_is_set(light, ended_by):
    status("off")
    assert json.loads(backlit("fade", "90%", "20s", "--no-wait", "--json").stdout)["fading"]
    until(lambda: light.step > 2)
    assert status()["fading"]
    if ended_by == "command":
        assert not status("set", "+0%")["fading"]
    else:
        until(lambda: light.write("brightness", 150) or not status()["fading"])
    step = light.step
    time.sleep(0.25)
    assert light.step == step


def test_a_fade_of_no_time_or_no_distance_ends_at_once(light):
    assert not status("fade", "80%", "0s")["fading"]
    assert not status("fade", "80%", "60s")["fading"]
    assert light.lightness == pytest.approx(80, abs=0.25)
    assert "seconds must be 0 to 86400" in refusal("fade", "20%", "90000s")


def test_watch_shows_the_light(light):
    status("set", "43%")
    assert "BD6142: 43 %" in run("watch", "--for", "10ms").output


def test_what_needs_an_agent_says_so_and_changes_nothing(light):
    step = light.step
    assert "can neither see a fault" in refusal("clear")
    assert "keeps to its overlay's frequency" in refusal("set", "90%", "--frequency", "2kHz")
    assert "work without an agent" in refusal("record", "out.vcd", "--for", "1ms")
    assert "work without an agent" in refusal(
        "record", "out.vcd", "--for", "1ms", "--port", "backlight:backlit"
    )
    assert light.step == step


def test_a_missing_permission_names_the_group(light):
    def deny(path, mode="r", **keywords):
        if "+" in mode:
            raise PermissionError
        return open(path, mode, **keywords)

    with mock.patch("backlit_host._link.kernel_light.open", deny, create=True):
        assert "usermod -aG video" in refusal("set", "90%")
        assert "usermod -aG video" in refusal("fade", "90%", "1s")


@pytest.mark.parametrize("name", ["acpi_video0", "backlit-other", "../class/acpi_video0", ""])
def test_another_backlight_is_never_taken(name):
    assert "no board found" in refusal("set", "90%")
    assert refusal("set", "90%", "--light", "other")
    assert "not a light from an overlay" in refusal("set", "90%", "--port", f"backlight:{name}")
    assert "No board found" in run("ports").output


def test_a_board_file_for_something_else_does_not_reach_it(light):
    step = light.step
    Path("backlit.toml").write_text("chip = 'bd6142'")
    assert "no board found" in refusal("set", "90%")
    Path("backlit.toml").write_text("chip = 'bd6590'\nplatform = 'linux'")
    assert "drives a bd6142, not a bd6590" in refusal("set", "90%")
    assert light.step == step


def test_a_damaged_overlay(light):
    (light.folder / "device/of_node/brightness-levels").write_bytes(b"\0\0\0")
    assert "cannot make sense of the overlay" in refusal("status")


def test_several_lights():
    panel, keys = (load(TWO, "--light", n, name=f"backlit-{n}") for n in ("panel", "key-pad"))
    assert "from backlight:backlit-key-pad, backlight:backlit-panel" in refusal("status")
    assert status("set", "100%", "--board", "pi.toml")["light"] == "panel"
    assert status("set", "25%", "--light", "key-pad")["level"] == 16384
    assert status("status", "--port", "backlight:backlit-key-pad")["brightness"] == 0.25
    assert "not panel" in refusal("off", "--port", "backlight:backlit-key-pad", "--light", "panel")
    assert panel.step == 200
    assert keys.table[keys.step] / max(keys.table) == pytest.approx(0.25, abs=0.003)
    assert [row["port"] for row in status("ports")["boards"]] == [
        "backlight:backlit-key-pad",
        "backlight:backlit-panel",
    ]


def test_beside_a_server_it_is_chosen_only_by_name_or_by_its_board_file(light):
    with serve_process("--chip", "bl9590") as (_, port):
        assert f"from backlight:backlit, {port}" in refusal("status")
        assert status("status", "--port", port)["chip"] == "bl9590"
        assert status("status", "--board", "pi.toml")["chip"] == "bd6142"
