"""Deploying to real firmware in the emulator."""

import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from backlit_host import connect
from backlit_host._base.chips import CHIPS
from backlit_host._deploy import DeployError, _mpremote, deploy
from backlit_host._deploy._run import install
from backlit_host._deploy.circuitpy import Drive
from deployment import contents, fill, starter
from firmware import find_image

EXAMPLES = Path(__file__).parents[3] / "examples" / "micropython"
_PATIENCE_S = 120  # the emulator is some tens of times slower than a board
_FORTY_PERCENT = 0.1125  # of full current, at a CIE lightness of 40


def wired(image, board, files):
    from backlit_host._emulator import Pico

    options = board.model_options()
    return Pico(image, files=files, chip=board.chip, pins=board.pins, options=options)


def light_up(pico, port):
    with closing(connect(port, timeout=_PATIENCE_S)) as light:
        light.brightness = 0.4
    pico.advance(0.02)
    assert pico.output == pytest.approx(_FORTY_PERCENT, abs=1e-3)


def test_micropython_after_a_transfer_that_was_cut_off(request, monkeypatch):
    board, mine = starter(platform="micropython"), b"print('mine')\n"
    real_run = subprocess.run

    def killed_midway(command, **keywords):
        if command.count("run") < 3:  # the survey
            return real_run(command, **keywords)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and len(pico.files()) < 4:
                pico.advance(0.01)
            process.kill()
        raise subprocess.TimeoutExpired(command, 0)

    with wired(find_image(request.config), board, {"main.py": mine}) as pico:
        with monkeypatch.context() as patch:
            patch.setattr(_mpremote.subprocess, "run", killed_midway)
            with pytest.raises(DeployError, match="stopped answering"):
                deploy(board, pico.port, force=True, timeout=_PATIENCE_S)
        assert pico.files()["main.py"] == mine
        done = deploy(board, pico.port, force=True, timeout=_PATIENCE_S)
        assert done.identity["runtime"].startswith("micropython")
        files = pico.files()
        assert files.pop("main.py.bak") == mine
        assert {name for name in files if not name.endswith(".mpy")} == {"main.py", "backlit.json"}
        light_up(pico, pico.port)
        assert deploy(board, pico.port, timeout=_PATIENCE_S).changes.steps == []
        assert (pico.output, pico.violations) == (0, [])


def test_circuitpython_from_its_drive(request, tmp_path):
    """The emulator has no USB drive: its flash is loaded from the folder beforehand."""
    board, drive = starter(), fill(tmp_path / "CIRCUITPY", {})
    image = find_image(request.config, "circuitpython")
    install(board, Drive(drive))
    with wired(image, board, contents(drive)) as pico:
        (drive / "boot.py").unlink()  # so that it is written anew, and calls for a hard reset
        done = deploy(board, pico.port, drive=drive, timeout=2 * _PATIENCE_S)
        assert done.changes.written == ["boot.py"]
        assert done.identity["runtime"].startswith("circuitpython")
        light_up(pico, pico.data_port)
        pico.exec("pass")  # Ctrl-C
        assert pico.exec("import time; time.sleep(0.02); print('REPL')") == "REPL\n"
        assert (pico.output, pico.violations) == (0, [])


@pytest.mark.parametrize("chip", CHIPS)
def test_micropython_example(request, chip):
    image = find_image(request.config)
    from backlit_host._emulator import library_files

    with wired(image, starter(chip, "micropython"), library_files(compiled=True)) as pico:
        assert pico.exec((EXAMPLES / f"{chip}.py").read_text())
        pico.advance(0.02)
        assert (pico.output, pico.violations) == (0, [])
