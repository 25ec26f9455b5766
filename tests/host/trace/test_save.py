"""Writing traces, and reading them back here and in other tools."""

import itertools
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exports
from backlit_host.recording import load, save
from backlit_host.trace import MS, NS, SECOND, US, Change, Run, Trace
from backlit_host.trace.formats.sigrok import writer

PWM = Trace(["pwm", "enable"], 0, [Change(3 * US, 2), Run(MS, 2, 1, MS, 250 * US, 5)], end=7 * MS)


@st.composite
def traces(draw, step):
    pins = [f"p{bit}" for bit in range(draw(st.sampled_from([1, 3, 9, 64])))]
    states = st.integers(0, 2 ** len(pins) - 1)
    time = start = draw(st.integers(-1000, 1000)) * step
    state = initial = draw(states)
    events = []
    for _ in range(draw(st.integers(0, 8))):
        time += draw(st.integers(1, 50)) * step
        if not state & 1 and draw(st.booleans()):
            events.append(Run(time, state, 1, 7 * step, 2 * step, draw(st.sampled_from([1, 70]))))
            time = events[-1].end
        else:
            state ^= draw(states.filter(bool))
            events.append(Change(time, state))
    return Trace(pins, initial, events, start=start, end=time + draw(st.integers(0, 3)) * step)


def contents(trace):
    return trace.pins, trace.initial, list(trace.changes()), trace.start, trace.end


@pytest.mark.parametrize("ending", ["vcd", "csv"])
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(trace=st.sampled_from([1, NS, SECOND]).flatmap(traces))
def test_a_trace_reads_back_exactly(tmp_path_factory, ending, trace):
    path = tmp_path_factory.getbasetemp() / f"trace.{ending}"
    save(trace, path)
    assert contents(load(path)) == contents(trace)
    assert load(path).resolution == 0


@pytest.mark.parametrize("ending", ["vcd", "sr", "csv"])
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(trace=traces(7 * NS))
def test_a_sample_rate_gives_what_an_analyser_sees(tmp_path_factory, ending, trace):
    path = tmp_path_factory.getbasetemp() / f"sampled.{ending}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "_CHUNK", 16)
        save(trace, path, samplerate=24e6)
    read = load(path)
    seen = [(round((time - read.start) * 24e6 / SECOND), state) for time, state in read.changes()]
    rows = exports.sample(trace, 24_000_000)
    assert seen == [row for before, row in itertools.pairwise(rows) if row[1] != before[1]]
    assert (read.initial, read.resolution) == (trace.initial, 41_667)
    assert round((read.end - read.start) * 24e6 / SECOND) == rows[-1][0]


@pytest.mark.parametrize("ending", ["vcd", "csv"])
def test_a_change_at_the_very_start_stays_an_edge(tmp_path, ending):
    trace = Trace(["en"], 0, [Change(0, 1)], end=US)
    trace.save(tmp_path / f"a.{ending}")
    assert contents(load(tmp_path / f"a.{ending}")) == contents(trace)


@pytest.mark.parametrize("ending", ["vcd", "sr", "csv"])
def test_odd_names_stay_text(tmp_path, ending):
    pins = ("LED 1, µ", "$end", "=1+1", 'a"b%20\\s')
    save(Trace(pins, 5, end=US), tmp_path / f"a.{ending}")
    assert load(tmp_path / f"a.{ending}").pins == pins
    assert ending != "csv" or b",=" not in (tmp_path / "a.csv").read_bytes()


@pytest.mark.parametrize("ending", ["vcd", "sr", "csv"])
def test_a_run_too_long_to_write_is_refused_and_the_old_file_stays(tmp_path, ending):
    day = Run(0, 0, 1, 40 * US, 10 * US, 25_000 * 86_400)
    path = tmp_path / f"day.{ending}"
    path.write_text("old")
    with pytest.raises(ValueError, match="the limit is 4 GB"):
        save(Trace(["pwm"], 0, [day], end=day.end), path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_full_disk_is_refused(tmp_path, mocker):
    mocker.patch("shutil.disk_usage").return_value.free = 10
    with pytest.raises(ValueError, match="free"):
        save(PWM, tmp_path / "a.vcd")


def test_the_name_must_give_a_format(tmp_path):
    with pytest.raises(ValueError, match=r"\.vcd, \.sr or \.csv"):
        save(PWM, tmp_path / "a.txt")


def test_saving_a_vcd_does_not_import_numpy(tmp_path):
    code = (
        "import sys; from backlit_host.trace import Trace; Trace(['a']).save('a.vcd');"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize("ending", ["vcd", "sr"])
def test_sigrok_opens_our_files(tmp_path, ending):
    save(PWM, tmp_path / f"ours.{ending}")
    command = ["sigrok-cli", "-i", f"ours.{ending}", "-O", "vcd", "-o", "theirs.vcd"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert contents(load(tmp_path / "theirs.vcd"))[:3] == contents(PWM)[:3]


@pytest.mark.skipif(not shutil.which("vcd2fst"), reason="GTKWave is not installed")
def test_gtkwave_opens_our_vcd(tmp_path):
    early = Trace(PWM.pins, 0, PWM.events, start=-MS, end=PWM.end)
    save(early, tmp_path / "ours.vcd")
    subprocess.run(["vcd2fst", "ours.vcd", "a.fst"], cwd=tmp_path, check=True)
    subprocess.run(["fst2vcd", "-o", "theirs.vcd", "a.fst"], cwd=tmp_path, check=True)
    assert contents(load(tmp_path / "theirs.vcd")) == contents(early)
