"""`backlit deploy` and `backlit ports`, with the real mpremote and a stand-in board."""

import json
import os
import sys
from pathlib import Path

import pytest

from backlit_host import _deploy
from backlit_host._deploy import circuitpy
from backlit_host._deploy.circuitpy import _mount_points
from backlit_host._link.discovery import UsbBoard
from deployment import BOOT_OUT, contents, fill, run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def plug(attached, tmp_path):
    """Attaches a board, as USB would show it."""
    from repl_board import ReplBoard

    boards = []

    def plug(firmware, files=(), serial="E661", **keywords):
        root = fill(tmp_path / f"flash-{serial}", dict(files))
        board = ReplBoard(root, firmware, **keywords).__enter__()
        boards.append(board)
        attached["boards"].append(UsbBoard(serial, [board.port], "Pico", firmware))
        if firmware == "circuitpython":
            attached["mounts"].append(fill(root, {"boot_out.txt": BOOT_OUT.format(serial)}))
        return board

    yield plug
    for board in boards:
        board.__exit__()


def init(platform="micropython"):
    assert run("init", "bd6142", "--platform", platform, "--force").exit_code == 0


def refusal(*arguments):
    result = run("deploy", *arguments)
    assert result.exit_code == 2, result.output
    return result.stderr


def test_init_deploy_set_on_micropython(plug):
    board = plug("micropython", {"lib/backlit/_light.py": "stale", "boot.py": "mine"})
    init()
    result = run("deploy")
    assert f"The agent answers on {board.port}: BD6142" in result.output
    files = contents(board.root)
    assert [name for name in files if name.endswith(".py")] == ["boot.py", "main.py"]
    assert files["boot.py"] == b"mine"
    assert files["lib/backlit/_light.mpy"].startswith(b"M\x06")
    assert run("set", "40%").exit_code == 0
    assert board.sim.light.brightness == pytest.approx(0.4, abs=1e-4)
    assert run("deploy").output.startswith("Wrote 0 of")


def test_an_older_micropython_gets_source_and_loses_the_compiled_twin(plug):
    board = plug("micropython", {"lib/backlit/_light.mpy": "stale"}, mpy=0x1005)
    init()
    assert "Removed lib/backlit/_light.mpy" in run("deploy").output
    assert not [name for name in contents(board.root) if name.endswith(".mpy")]


def test_a_refusal_restarts_the_users_program_and_force_keeps_a_copy(plug):
    board = plug("micropython", {"main.py": "mine = 1\n" * 500})
    init()
    assert "its own main.py" in refusal()
    assert (list(contents(board.root)), board.resets) == (["main.py"], ["soft"])
    assert "Kept your main.py as main.py.bak" in run("deploy", "--force").output
    assert (board.root / "main.py.bak").read_text() == "mine = 1\n" * 500


def test_a_full_flash_is_explained_and_the_next_deployment_tidies_up(plug):
    board = plug("micropython")
    board.writes_left = 3
    init()
    assert "flash is full" in refusal()
    board.writes_left = None
    assert run("deploy").exit_code == 0
    assert {name.rpartition(".")[2] for name in contents(board.root)} == {"py", "mpy", "json"}


def test_circuitpython_is_reset_hard_only_when_boot_py_has_yet_to_run(plug):
    board = plug("circuitpython")
    init("circuitpython")
    for _ in range(2):
        assert "The agent answers" in run("deploy").output
    board.data_port = None  # as after a deployment that stopped before its reset
    assert run("deploy").exit_code == 0
    assert board.resets == ["hard", "soft", "hard"]


@pytest.mark.parametrize("option", ["--port", "--drive"])
def test_a_port_and_its_drive_are_paired_by_serial_number(plug, option):
    other, board = plug("circuitpython", serial="AA"), plug("circuitpython", serial="BB")
    init("circuitpython")
    assert "found 2 boards" in refusal()
    assert "two different boards" in refusal("--port", "aa", "--drive", board.root)
    assert run("deploy", option, "bb" if option == "--port" else board.root).exit_code == 0
    assert (list(contents(other.root)), other.resets) == (["boot_out.txt"], [])


@pytest.mark.parametrize("known_to_usb", [True, False])
@pytest.mark.parametrize(
    ("runs", "wanted"), [("micropython", "circuitpython"), ("circuitpython", "micropython")]
)
def test_the_other_firmware_is_named(plug, attached, runs, wanted, known_to_usb):
    board = plug(runs)
    before = contents(board.root)
    if not known_to_usb:
        attached["boards"].clear()
    init(wanted)
    said = refusal("--port", board.port)
    assert f'runs {runs}, but the board file says platform = "{wanted}"' in said.lower()
    assert contents(board.root) == before


@pytest.mark.parametrize(
    ("runs", "looks_like"), [("micropython", "circuitpython"), ("circuitpython", "micropython")]
)
def test_the_board_is_asked_whatever_its_vendor_suggests(plug, attached, runs, looks_like):
    board = plug(runs)
    attached["boards"] = [UsbBoard("E661", [board.port], "Feather", looks_like, is_guess=True)]
    init(runs)
    assert "The agent answers" in run("deploy").output


def test_a_guess_does_not_choose_between_two_boards(plug, attached):
    plug("micropython")
    other = UsbBoard("AA", ["COM9"], "Feather", "circuitpython", is_guess=True)
    attached["boards"].append(other)
    init()
    assert "found 2 boards" in refusal()
    attached["mounts"].append(fill(Path("drive"), {"boot_out.txt": BOOT_OUT.format("AA")}))
    assert "The agent answers" in run("deploy").output


@pytest.mark.parametrize(
    ("platform", "too_old", "oldest"),
    [("micropython", (1, 21, 0), (1, 22, 0)), ("circuitpython", (9, 2, 0), (9, 2, 1))],
)
def test_old_firmware_is_refused_unless_forced(plug, platform, too_old, oldest):
    board = plug(platform, version=too_old)
    before = contents(board.root)
    init(platform)
    assert "{}.{}.{}, and backlit needs {}.{}.{}".format(*too_old, *oldest) in refusal()
    assert contents(board.root) == before
    assert run("deploy", "--force").exit_code == 0
    board.version = oldest
    assert run("deploy").exit_code == 0


def test_with_no_port_the_drive_tells_the_firmwares_version(tmp_path):
    banner = "Adafruit CircuitPython 8.2.10 on 2024-02-14; Raspberry Pi Pico with rp2040"
    init("circuitpython")
    assert "CircuitPython 8.2.10" in refusal(
        "--drive", fill(tmp_path / "d", {"boot_out.txt": banner})
    )


def test_the_drive_is_flushed_and_unmounted_before_a_hard_reset(plug, mocker):
    board, done = plug("circuitpython"), []
    mocker.patch.object(circuitpy.os.path, "ismount", lambda path: path == board.root)
    mocker.patch.object(circuitpy.os, "sync", side_effect=lambda: done.append("sync"))
    mocker.patch.object(
        circuitpy.subprocess,
        "run",
        lambda command, **_: done.append((command[-1], board.resets[:])),
    )
    init("circuitpython")
    for _ in range(2):
        assert run("deploy").exit_code == 0
    assert (done, board.resets) == (["sync", (board.root, [])], ["hard", "soft"])


def test_a_driver_that_cannot_start_is_not_a_success(plug):
    plug("circuitpython").problem = "GP14 in use"
    init("circuitpython")
    assert "could not start its driver: GP14 in use" in refusal()


def test_an_answer_from_another_version_is_not_a_success(plug, monkeypatch):
    monkeypatch.setattr("backlit_agent.commands.__version__", "0.0.1")
    plug("circuitpython")
    init("circuitpython")
    assert "is version 0.0.1" in refusal()


def test_a_plain_folder_is_filled_and_no_attached_board_is_reset(plug, tmp_path):
    bystander, folder = plug("circuitpython"), fill(tmp_path / "folder", {})
    init("circuitpython")
    assert "the agent is untried" in refusal("--drive", folder)
    assert (folder / "code.py").exists()
    assert bystander.resets == []


def test_what_cannot_be_deployed_says_why(plug, attached, tmp_path):
    assert "backlit init" in refusal()
    init("linux")
    assert "run `backlit serve`" in refusal()
    Path("backlit.toml").write_text('chip = "bd6142"')
    assert "no [pins]" in refusal()
    init()
    assert "no board found" in refusal()
    assert "is a server" in refusal("--port", "unix:nothing")
    assert "no such port" in refusal("--port", tmp_path / "tty")
    assert "not a folder" in refusal("--drive", tmp_path / "nothing")
    assert "--drive is for CircuitPython" in refusal("--drive", tmp_path)
    attached["mounts"].append(fill(tmp_path / "RPI-RP2", {"INFO_UF2.TXT": ""}))
    assert "in its bootloader" in refusal()
    init("circuitpython")
    plug("circuitpython")
    attached["mounts"].clear()
    assert "drive is not mounted" in refusal()


def test_a_port_with_no_python_behind_it_times_out():
    ends = os.openpty()
    init()
    assert "no Python prompt" in refusal("--port", os.ttyname(ends[1]), "--timeout", 0.1)
    for end in ends:
        os.close(end)


def test_ctrl_c_says_how_to_finish(mocker):
    mocker.patch.object(_deploy, "deploy", side_effect=KeyboardInterrupt)
    init()
    assert "run `backlit deploy` again" in refusal()


def test_where_each_system_mounts_a_drive(tmp_path, monkeypatch):
    mounts = "/dev/sda1 / ext4 rw 0 0\n/dev/sdb1 /media/a\\040b/LAMP vfat rw 0 0\n"
    fill(tmp_path, {"mounts": mounts, "Volumes/CIRCUITPY 1/boot_out.txt": ""})
    monkeypatch.setattr(circuitpy, "_MOUNTS", tmp_path / "mounts")
    monkeypatch.setattr(circuitpy, "_VOLUMES", tmp_path / "Volumes")
    assert _mount_points("linux") == [Path("/media/a b/LAMP")]
    assert _mount_points("darwin") == [tmp_path / "Volumes/CIRCUITPY 1"]
    assert Path("E:\\") in _mount_points("win32")


def test_ports_lists_boards_with_their_drives(plug, attached, tmp_path):
    assert run("ports").output.startswith("No board found")
    attached["boards"].append(UsbBoard(None, ["COM9"], "Odd\x1b[2Jthing", None))
    board = plug("circuitpython")
    attached["mounts"] += [fill(tmp_path / "RPI-RP2", {"INFO_UF2.TXT": ""}), tmp_path]
    first, *rest = json.loads(run("ports", "--json").output)["boards"]
    assert first == {
        "port": board.port,
        "ports": [board.port],
        "platform": "circuitpython",
        "serial_number": "E661",
        "drive": str(board.root),
        "description": "Pico",
    }
    assert [row["port"] or row["drive"] for row in rest] == ["COM9", str(tmp_path / "RPI-RP2")]
    assert "Odd?[2Jthing" in run("ports").output


def test_the_users_own_modules_do_not_hide_mpremotes(plug):
    plug("micropython")
    init()
    Path("serial.py").write_text("import machine")
    assert run("deploy").exit_code == 0
