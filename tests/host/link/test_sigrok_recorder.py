import shutil
import time
from contextlib import closing

import pytest

from backlit import BacklitError
from backlit_host._link.capture import Overflow, recorder_for
from backlit_host.boardfile import BoardFileError, loads
from backlit_host.trace import SECOND, US

needs_sigrok = pytest.mark.skipif(
    not shutil.which("sigrok-cli"), reason="sigrok-cli is not on PATH"
)


def board(**table):
    table = {"driver": "demo", "samplerate": "100 kHz", "pwmdrv": "D1", "rstb": "D0"} | table
    lines = [f"{key} = '{value}'" for key, value in table.items() if value]
    pins = "[pins]\npwmdrv = 1\nrstb = 2\nfailflag = 3\n"
    return loads(f"chip = 'bd6590'\n{pins}[sigrok]\n" + "\n".join(lines))


@needs_sigrok
def test_the_demo_device_is_recorded_under_the_drivers_names():
    recorder = recorder_for(None, board())
    recorder.start()
    time.sleep(0.1)
    trace = recorder.stop()
    assert trace.pins == ("pwmdrv", "pwmpow", "rstb")  # the fault pin has no channel
    assert trace.resolution == 10 * US
    assert trace.end >= 0.1 * SECOND
    assert trace.initial & trace.mask("pwmpow")
    assert not list(trace.edges("pwmpow"))
    # The demo pattern spells "sigrok" in 64 samples, which begin 4C 92 92 92 64 00, inverted and
    # shifted right by one.
    assert list(trace.edges("rstb"))[:2] == [(10 * US, 0), (40 * US, 1)]
    assert list(trace.edges("pwmdrv"))[:2] == [(10 * US, 1), (40 * US, 0)]


@needs_sigrok
def test_channels_need_not_start_at_d0_or_be_neighbours():
    recorder = recorder_for(None, board(pwmdrv="D5", rstb="D2"))
    recorder.start()
    trace = recorder.stop()
    samples = [~(byte >> 1) for byte in (0x4C, 0x92, 0x92, 0x92, 0x64, 0x00)]
    for pin, bit in ("pwmdrv", 5), ("rstb", 2):
        levels = [sample >> bit & 1 for sample in samples]
        edges = [(10 * n * US, levels[n]) for n in range(1, 6) if levels[n] != levels[n - 1]]
        assert list(trace.edges(pin))[: len(edges)] == edges
        assert bool(trace.initial & trace.mask(pin)) == levels[0]


@needs_sigrok
def test_too_many_edges_raise():
    recorder = recorder_for(None, board())
    recorder.capacity = 100
    recorder.start()
    with pytest.raises(Overflow, match="more than 100 edges"):
        recorder.stop()


@needs_sigrok
def test_an_analyser_that_ends_early_raises():
    recorder = recorder_for(None, board())
    recorder.start()
    recorder._process.terminate()
    with pytest.raises(Overflow, match="lost samples"):
        recorder.stop()


@needs_sigrok
@pytest.mark.parametrize("table", [{"driver": "nonesuch"}, {"rstb": "D99"}])
def test_what_sigrok_refuses_is_passed_on(table):
    with pytest.raises(BacklitError, match=r"did not start \(.*(nonesuch|D99)"):
        recorder_for(None, board(**table)).start()


@needs_sigrok
def test_closing_ends_the_process():
    with closing(recorder_for(None, board())) as recorder:
        recorder.start()
        process = recorder._process
    assert process.returncode is not None


def test_a_missing_program_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(BacklitError, match="sigrok-cli is not on PATH"):
        recorder_for(None, board())


def test_an_incomplete_table_is_refused():
    with pytest.raises(ValueError, match="needs a driver"):
        recorder_for(None, board(samplerate=None))


@pytest.mark.parametrize(
    "table", [{"driver": "demo; ls"}, {"driver": "--help"}, {"rstb": "D0,D1"}, {"enable": "D2"}]
)
def test_the_board_file_takes_only_names(table):
    with pytest.raises(BoardFileError, match=r"\[sigrok\]"):
        board(**table)
