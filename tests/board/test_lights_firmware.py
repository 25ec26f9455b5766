"""One emulated Pico with real firmware drives all five chips, and records each by itself."""

import json

import pytest

from backlit import BacklitError
from backlit_host import connect
from backlit_host._link.capture import recorder_for
from backlit_host.boardfile import load_all
from backlit_host.boardfile.settings import agent_settings
from backlit_host.recording import check
from firmware import find_image
from five_lights import FIVE

FAMILIES = {"micropython": "main.py", "circuitpython": "code.py"}


def boot(config, family, boards, **more):
    image = find_image(config, family)
    from backlit_host._emulator import Pico, library_files

    files = library_files(compiled=family == "micropython") | {
        "backlit.json": json.dumps(agent_settings(*boards)).encode(),
        FAMILIES[family]: b"import backlit_agent\nbacklit_agent.main()\n",
    }
    first = boards[0]
    wiring = {"chip": first.chip, "pins": first.pins, "options": first.model_options()}
    return Pico(image, files=files | more, linger=0, **wiring)


def greet(pico):
    pico.send(b"timeout\n")
    pico.read_until(b"timeout=0\n")
    return connect(pico.port, timeout=900)  # so long that no request is repeated


def boards_of(text, folder):
    (folder / "backlit.toml").write_text(text)
    return load_all(folder / "backlit.toml")


@pytest.mark.parametrize("family", FAMILIES)
def test_five_chips_light_at_once_and_each_can_be_recorded(pytestconfig, tmp_path, family):
    boards = boards_of(FIVE, tmp_path)
    with boot(pytestconfig, family, boards) as pico, greet(pico) as panel:
        for board in boards:
            light = panel.sibling(board.name)
            recorder = recorder_for(light, board)
            recorder.start()
            light.level = 24576
            pico.advance(0.03)
            light.off()
            analysis = check(recorder.stop(), board.chip, **board.model_options())
            assert (analysis.verdict.violations, analysis.verdict.warnings) == ([], [])
            assert analysis.light.mean_output > 0.1, board.name
        for board in boards:
            panel.sibling(board.name).level = 8192
        pico.advance(0.03)
        assert pico.output == pytest.approx(1 / 8, rel=0.01)
        with pytest.raises(BacklitError, match="turn the other lights off"):
            recorder.start()
        panel.sibling("keys").off()
        recorder.start()
        panel.sibling("keys").step = 3
        with pytest.raises(BacklitError, match="another light needed its room"):
            recorder.stop()
        assert pico.violations == []


def test_the_last_light_comes_back_after_a_reset(pytestconfig, tmp_path):
    text = FIVE.partition("[lights.keys]")[0] + 'start = "last"'
    with boot(pytestconfig, "micropython", boards_of(text, tmp_path)) as pico:
        pico.send(b"brightness 0.37\n")
        pico.read_until(b"ok\n")
        pico.send(b"\x03")  # which writes at once
        pico.read_until(b">>> ")
        stored = json.loads(pico.files()["backlit-last-panel.json"])
        assert stored == {"format": 1, "brightness": pytest.approx(0.37)}
        pico.hard_reset()
        pico.send(b"target\n")
        pico.read_until(b"target=")
        assert pico.read_until(b"\n") == b"0.37\n"
