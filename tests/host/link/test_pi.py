"""`backlit serve` and users' scripts as real processes on a stand-in Pi, and the systemd unit."""

import json
import os
import shlex
import shutil
import signal
import stat
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit.backends import _sysfs
from backlit_host._base.chips import CHIPS, driver_class
from backlit_host._base.resources import resource
from backlit_host._cli import cli
from backlit_host._link.client import connect
from backlit_host._link.pi import pi_lights
from backlit_host._link.registry import SYSTEM_SOCKET

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a Raspberry Pi runs Linux")
FAKE_PI = Path(__file__).parents[2] / "support/fake_pi.py"


@pytest.fixture(autouse=True)
def folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("pi")  # short enough for a socket's path
    monkeypatch.chdir(folder)
    monkeypatch.setenv("BACKLIT_RUNTIME_DIR", str(folder / "run"))
    monkeypatch.delenv("BACKLIT_PORT", raising=False)
    monkeypatch.setattr(_sysfs, "ROOT", folder / "no-pi")
    return folder


def write_board(chip, more="", path="backlit.toml"):
    pins = zip(driver_class(chip).PINS, (18, 23, 24, 25), strict=False)
    lines = [f'chip = "{chip}"', 'platform = "linux"', *(f"pins.{n} = {g}" for n, g in pins), more]
    Path(path).write_text("\n".join(lines))


def backlit(*arguments):
    return CliRunner().invoke(cli, arguments)


@contextmanager
def on_a_pi(*command):
    """Yields the process and its first line of output."""
    command = [sys.executable, FAKE_PI, Path.cwd(), "backlit.toml", *command]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def assert_sigterm_turns_it_off(process, exit_code):
    process.terminate()
    assert process.wait(30) == exit_code
    summary = json.loads(Path("summary.json").read_text())
    assert summary.pop("charge") > 0
    assert summary == {"violations": [], "warnings": [], "high": 0, "enabled": 0}


def other_sockets(pid):
    """The sockets of a process that are not Unix sockets."""
    links = [os.readlink(fd) for fd in Path(f"/proc/{pid}/fd").iterdir() if int(fd.name) > 2]
    sockets = {link[8:-1] for link in links if link.startswith("socket:")}
    assert sockets
    table = Path(f"/proc/{pid}/net/unix").read_text().splitlines()
    return sockets - {line.split()[6] for line in table}


@pytest.mark.parametrize("chip", CHIPS)
def test_serve_keeps_the_light_between_commands(chip):
    write_board(chip)
    with on_a_pi("backlit", "serve") as (process, port):
        socket = Path(port.removeprefix("unix:"))
        assert stat.S_IMODE(socket.stat().st_mode) == 0o660
        assert other_sockets(process.pid) == set()
        assert backlit("set", "40%").exit_code == 0
        time.sleep(0.05)
        status = json.loads(backlit("status", "--json").stdout)
        assert (status["chip"], status["on"], status["brightness"]) == (chip, True, 0.4)
        assert_sigterm_turns_it_off(process, 0)
    assert not socket.exists()


def test_serve_builds_the_board_files_dac_and_sensor():
    write_board("bd6586", 'leds.current = "21 mA"\n[analog]\n[sensor]\n[linux]\npwmchip = 0')
    with on_a_pi("backlit", "serve") as (process, port), connect(port) as light:
        light.level = round(7.69 / 21.02 * 65535)
        time.sleep(0.25)
        assert light.current == pytest.approx(0.0308, abs=2e-4)
        assert (light.chip, light.fault) == ("bd6586", False)
        light.close()
        assert_sigterm_turns_it_off(process, 0)


def test_sigterm_turns_off_a_script_that_never_thought_of_it():
    write_board("bd6142")
    Path("script.py").write_text(
        "import threading\n"
        "from backlit.bd6142 import BD6142\n"
        "BD6142(pwm=18, enable=23).level = 1\n"
        "print('lit', flush=True)\n"
        "while True: threading.Event().wait(0.05)\n"
    )
    with on_a_pi("script.py") as (process, line):
        assert line == "lit"
        assert_sigterm_turns_it_off(process, -signal.SIGTERM)


def test_set_without_a_server_says_how_to_start_one():
    write_board("bd6142")
    result = backlit("set", "40%")
    assert result.exit_code == 2
    assert "backlit serve" in result.stderr
    assert "systemctl start backlit" in result.stderr


def test_serve_on_a_machine_that_is_no_pi_says_so():
    write_board("bd6142")
    result = backlit("serve")
    assert result.exit_code == 2
    assert "not a Raspberry Pi" in result.stderr


def test_a_missing_sensor_stops_serve_with_the_pins_given_back(folder):
    from fake_pi import FakePi

    write_board("bd1601", "[sensor]")
    with FakePi(folder, "bd1601", {"en": 18}) as pi:
        result = backlit("serve")
    assert (result.exit_code, pi.requested) == (2, set())
    assert "[sensor] finds nothing at I2C address 0x40" in result.stderr
    assert "dtparam=i2c_arm=on" in result.stderr


def settings_of(unit):
    return dict(line.split("=", 1) for line in unit.splitlines() if "=" in line)


def test_the_printed_unit_runs_this_installation_on_the_system_socket(folder, monkeypatch):
    write_board("bd6142")
    monkeypatch.setenv("SUDO_USER", "pi")
    unit = settings_of(backlit("serve", "--print-unit").stdout)
    command = shlex.split(unit["ExecStart"])
    assert command[:5] == [sys.executable, "-P", "-m", "backlit_host", "serve"]
    assert command[5:] == ["--board", str(folder / "backlit.toml"), "--socket", SYSTEM_SOCKET]
    assert (unit["User"], unit["RestrictAddressFamilies"]) == ("pi", "AF_UNIX")
    assert Path("/run", unit["RuntimeDirectory"]) == Path(SYSTEM_SOCKET).parent
    shipped = settings_of((resource("boot") / "linux/backlit.service").read_text())
    assert shipped["ExecStart"].endswith(f"--socket {SYSTEM_SOCKET}")


def test_a_file_name_stays_text_in_the_unit():
    name = 'a b%h$HOME"\nUser=x.toml'
    write_board("bd6142", path=name)
    unit = settings_of(backlit("serve", "--print-unit", "--board", name).stdout)
    assert r'/a b%%h$$HOME\x22\x0aUser=x.toml" --socket' in unit["ExecStart"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not on PATH")
def test_systemd_accepts_the_unit():
    write_board("bd6142", path="my 100% board.toml")
    unit = backlit("serve", "--print-unit", "--board", "my 100% board.toml").stdout
    Path("backlit.service").write_text(unit)
    command = ["systemd-analyze", "verify", "./backlit.service"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "backlit.service" in result.stderr) == (0, False), result.stderr


def test_a_pi_serves_two_lights_and_the_last_level_comes_back():
    Path("backlit.toml").write_text(
        'platform = "linux"\n'
        '[lights.panel]\nchip = "bd6142"\nstart = "last"\npins = { pwm = 18, enable = 23 }\n'
        '[lights.keys]\nchip = "bd1601"\npins = { en = 24 }'
    )
    for expected, then in (1, 0.63), (0.63, 0.2):
        shutil.rmtree("sys", ignore_errors=True)  # the Pi boots again
        with on_a_pi("backlit", "serve") as (process, port), closing(connect(port)) as panel:
            assert (panel.target, panel.sibling("keys").is_on) == (expected, False)
            panel.brightness = then
            assert_sigterm_turns_it_off(process, 0)


def test_a_light_that_an_overlay_holds_is_not_served():
    def give_to_the_kernel(name):
        node = _sysfs.ROOT / "firmware/devicetree/base" / name
        node.mkdir(parents=True)
        (node / "backlit,chip").touch()

    Path("backlit.toml").write_text(
        "platform = 'linux'\nlights.panel = {chip='bd6142', pins.pwm=19}\n"
        "lights.keys = {chip='bd1601', pins.en=22}"
    )
    give_to_the_kernel("backlit-panel")
    assert [board.name for board in pi_lights(None)] == ["keys"]
    give_to_the_kernel("backlit-keys")
    result = backlit("serve")
    assert (result.exit_code, "needs no server" in result.output) == (2, True)
