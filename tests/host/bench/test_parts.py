"""The bench's parts that need no board."""

import runpy
import shutil
from pathlib import Path

import pytest

from backlit_host.bench import _emulator
from backlit_host.bench._limits import limits_for
from backlit_host.bench._slicing import joined, window
from backlit_host.bench.rig import Unavailable, open_rig
from backlit_host.bench.targets import soak_seconds, targets
from backlit_host.trace import Change, Run, Trace


@pytest.mark.parametrize(
    ("chip", "options", "expected"),
    [
        ("bd6590", {}, ("pwmdrv", 5e-6, 5e-6, 0, 100, 25000)),
        ("bd6590", {"dimming": "power"}, ("pwmpow", 50e-6, 50e-6, 0, 100, 1000)),
        ("bd6586", {}, ("pwm", 20e-6, 20e-6, 0, 100, 10000)),
        ("bd6586", {"dimming": "power", "strings": 3}, ("en2", 50e-6, 50e-6, 0, 100, 1000)),
        ("bl9590", {"rfset": 500e3}, ("brt", 50e-6, 50e-6, 0.01, 100, 2000)),
        ("bl9590", {"dimming": "analog", "rfset": 500e3}, ("brt", 50e-6, 50e-6, 0.01, 150, 250)),
        ("bl9590", {"dimming": "analog"}, ("brt", 50e-6, 50e-6, 0.01, None, None)),
        ("bd6142", {}, ("pwm", 5e-6, 5e-6, 0, 100, 25000)),
        ("bd1601", {}, ("en", 50e-9, 50e-9, 0, None, None)),
    ],
)
def test_limits_are_the_datasheets(chip, options, expected):
    assert limits_for(chip, options) == expected


def test_a_window_holds_exactly_the_later_changes():
    trace = Trace(("a", "b"), 0, [Change(3, 2), Run(5, 2, 1, 10, 4, 6), Change(70, 0)], end=80)
    changes = list(trace.changes())
    for start in range(1, 81):
        cut = window(trace, start)
        assert cut.initial == [0, *(state for time, state in changes if time <= start)][-1]
        assert list(cut.changes()) == [(t - start, state) for t, state in changes if t > start]
        assert cut.end == 80 - start


def test_joined_traces_follow_each_other():
    one = Trace(("a",), 0, [Change(3, 1)], end=10)
    both = joined(one, Trace(("a",), 1, [Change(2, 0)], end=5, resolution=2))
    assert (list(both.changes()), both.end, both.resolution) == ([(3, 1), (12, 0)], 15, 2)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BACKLIT_PORT", raising=False)
    for name, chip in ("a", "bd6142"), ("b", "bd1601"):
        Path(name).write_text(f'chip = "{chip}"')


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (("sim", ["BD6590MUV,bl9590:analog"], [], []), "bd6590-driver bd6590-power bl9590-analog"),
        (("sim", ["bd1601"], ["a", "b"], []), "bd1601"),
        (("serial", [], [], []), "board"),
        (("serial", [], ["a"], ["/x", "/y"]), "bd6142-1 bd6142-2"),
        (("serial", [], ["a", "b"], ["/x", "/y"]), "bd6142 bd1601"),
    ],
)
def test_options_choose_the_boards(files, options, names):
    assert [target.name for target in targets(*options)] == names.split()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("sim", ["bd6142:power"], [], []), "has no mode"),
        (("sim", [], [], ["/x"]), "choose the serial bench"),
        (("sim", ["bl9590"], ["a"], []), "none of the boards"),
        (("sim", ["bd6142:pwm"], ["a"], []), "name only the chip"),
        (("serial", [], ["a", "b"], ["/x"]), "2 board files for 1 ports"),
        (("serial", [], [], ["/x", "/y/../x"]), "only one owner"),
    ],
)
def test_options_that_make_no_sense_are_refused(files, options, message):
    with pytest.raises(ValueError, match=message):
        targets(*options)


def test_a_soak_takes_hours_and_minutes():
    assert [soak_seconds(x) for x in ("8h", "1.5 min", "500ms", "3")] == [28800, 90, 0.5, 3]


def test_the_micropython_bench_says_what_it_lacks(mocker):
    mocker.patch.object(shutil, "which", return_value=None)
    with pytest.raises(Unavailable, match=r"(?i)micropython"):
        open_rig("micropython", targets("micropython", ["bd6142"], [], [])[0], None)


def test_firmware_comes_from_the_option_the_environment_or_a_download(mocker, monkeypatch):
    boards = pytest.importorskip("rp2040py.boards", reason="needs backlit[emulator]")
    fetch = mocker.patch.object(boards, "resolve_firmware")
    mocker.patch.object(_emulator, "_download", _emulator._download.__wrapped__)
    monkeypatch.setenv("BACKLIT_FIRMWARE", "named.uf2")
    assert _emulator.find_firmware("given.uf2") == Path("given.uf2")
    assert _emulator.find_firmware(None) == Path("named.uf2")
    fetch.assert_not_called()
    monkeypatch.delenv("BACKLIT_FIRMWARE")
    fetch.return_value.image = "fetched.uf2"
    assert _emulator.find_firmware(None) == Path("fetched.uf2")
    fetch.side_effect = OSError("no route")
    with pytest.raises(Unavailable, match=r"no route.*--firmware"):
        _emulator.find_firmware(None)


def test_every_mutation_still_applies():
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "mutants.py"))
    assert len({script["mutated"](mutant) for mutant in script["MUTANTS"]}) >= 25
    with pytest.raises(script["Stale"], match="matches 0 times"):
        script["mutated"](script["constant"]("bd6142", "_GONE_US", 1))
