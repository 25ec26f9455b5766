"""Oscilloscopes' tables, the analog channels of analysers, and how volts become edges."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import scopes
from backlit_host.recording import load, measure
from backlit_host.trace import SECOND, US

TIMES = -1.3e-3 + 2e-6 * np.arange(2600)
PWM = scopes.pwm(TIMES, 1250, 0.3)
ENABLE = np.where(TIMES > -1.201e-3, 3.3, 0.0)


@pytest.fixture(params=[False, True], ids=["whole", "in small pieces"])
def pieces(request, monkeypatch):
    if request.param:
        monkeypatch.setattr("backlit_host.trace.formats._text.PIECE", 3000)
        monkeypatch.setattr("backlit_host.trace.formats.table._analog._AT_ONCE", 50)


def figures(tmp_path, volts, times=TIMES, **keywords):
    trace = load(scopes.table(tmp_path / "a.csv", times, CH1=volts), **keywords)
    return measure(trace)["CH1"], " ".join(trace.notes)


@pytest.mark.parametrize("write", scopes.TABLES, ids=lambda write: write.__name__)
def test_each_makers_table(tmp_path, pieces, write):
    path = tmp_path / "scope.txt"
    path.write_text(write(TIMES, scopes.noisy(PWM, 0.05), scopes.noisy(ENABLE, 0.05, 2)))
    trace = load(path)
    assert trace.pins == scopes.TABLES[write]
    pwm, enable = measure(trace).values()
    assert (pwm.rising_edges, enable.rising_edges) == (6, 1)
    assert (pwm.frequency_hz, pwm.duty) == pytest.approx((1250, 0.3), rel=0.01)
    assert trace.resolution == pytest.approx(2 * US, rel=1e-3)
    ((rise, _),) = trace.edges(trace.pins[1])
    assert rise / SECOND == pytest.approx(99e-6 if write is scopes.ltspice else -1.2e-3, abs=1.1e-6)
    assert len(re.findall(r"threshold is 1\.6\d? V", " ".join(trace.notes))) == 2


@pytest.mark.parametrize("duty", [0.003, 0.5, 0.997])
def test_ringing_and_noise_add_no_edges(tmp_path, pieces, duty):
    times = np.arange(60_000) * 1e-7
    volts = scopes.noisy(scopes.ringing(scopes.pwm(times, 1000, duty)), 0.1)
    found, _ = figures(tmp_path, volts, times)
    assert (found.rising_edges, found.duty) == (6, pytest.approx(duty, abs=2e-4))


def test_a_slow_noisy_edge_is_one_edge(tmp_path, pieces):
    volts = np.convolve(np.pad(PWM, 15, "edge"), np.ones(31) / 31, "valid")
    found, _ = figures(tmp_path, scopes.noisy(volts, 0.15))
    assert (found.rising_edges, found.duty) == (6, pytest.approx(0.3, abs=0.01))


def test_a_spike_does_not_move_the_threshold(tmp_path):
    volts = scopes.noisy(PWM, 0.03)
    volts[np.flatnonzero(PWM)[40]] = 19
    found, notes = figures(tmp_path, volts)
    assert found.rising_edges == 6
    assert "threshold is 1.6" in notes


@pytest.mark.parametrize("threshold", [None, 0.001])
@pytest.mark.parametrize(
    "volts",
    [
        scopes.noisy(0 * TIMES, 0.02),
        scopes.noisy(0 * TIMES, 0.4),
        np.where(scopes.noisy(0 * TIMES, 1) > 0, 0.16, -0.16),
        np.where(scopes.noisy(0 * TIMES, 1) > 2, 0.2, 0.0),
    ],
    ids=["quiet", "loud", "two codes", "a rare code"],
)
def test_noise_alone_has_no_edges(tmp_path, volts, threshold):
    found, notes = figures(tmp_path, volts, threshold=threshold)
    assert found.rising_edges == 0
    assert "no two levels" in notes


def test_a_supply_that_dips_stays_high(tmp_path):
    path = scopes.table(tmp_path / "a.csv", TIMES, CH1=scopes.pwm(TIMES, 1250, 0.3, 2.7, 3.3))
    trace = load(path)
    assert (trace.initial, list(trace.changes())) == (1, [])


def test_a_sine_has_no_two_levels_and_needs_a_threshold(tmp_path):
    volts = scopes.noisy(1.65 + 1.65 * np.sin(2 * np.pi * 1250 * TIMES), 0.02)
    found, notes = figures(tmp_path, volts)
    assert found.rising_edges == 0
    assert re.search("no two levels: it moves over .* See --threshold", notes)
    found, _ = figures(tmp_path, volts, threshold=2.475)  # half of the way up from the middle
    assert (found.frequency_hz, found.duty) == pytest.approx((1250, 1 / 3), rel=0.02)


def test_a_volt_column_may_rest_at_zero_for_long(tmp_path):
    rows = "".join(f"{n * 1e-6:.6f},{3.3 * (n % 900 > 700):.2f}\n" for n in range(3000))
    (tmp_path / "a.csv").write_text("Time [s],a\n" + rows)
    assert measure(load(tmp_path / "a.csv"))["a"].rising_edges == 3


def test_times_that_a_spreadsheet_rounded_are_spread_evenly(tmp_path, pieces):
    rows = "".join(f"{time:.2E},{volts}\n" for time, volts in zip(TIMES, PWM, strict=True))
    (tmp_path / "a.csv").write_text("x-axis,1\nsecond,Volt\n" + rows)
    trace = load(tmp_path / "a.csv")
    found = measure(trace)["1"]
    assert (found.frequency_hz, found.min_high_s) == pytest.approx((1250, 239e-6), rel=0.005)
    assert "rounded" in trace.notes[0]


def test_samples_beyond_the_range_are_high(tmp_path, pieces):
    text = scopes.picoscope(TIMES, scopes.noisy(PWM, 0.01).clip(max=3.2), ENABLE)
    (tmp_path / "a.csv").write_text(text.replace(";3,20000000;", ";∞;"), encoding="utf-8")
    trace = load(tmp_path / "a.csv")
    assert measure(trace)["Channel A"].duty == pytest.approx(0.3, abs=0.005)
    assert any("beyond the instrument's range" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.0017,3,28,3.3", "line 1502: .* more than 3 cells"),
        ("0.0017,oops,3.3", "line 1502: .* no number for 'Channel 0'"),
        ("0.0001,3.3,3.3", "line 1502: .* earlier than"),
        ("0.0017,3.3", "line 1502: .* fewer than"),
    ],
)
def test_a_bad_row_is_named(tmp_path, pieces, row, message):
    lines = scopes.plain(TIMES, PWM, ENABLE).splitlines()
    lines[1501] = row
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "a.csv")


def test_the_runs_of_a_stepped_simulation_are_refused(tmp_path):
    (tmp_path / "a.txt").write_text(
        "time\tV(a)\nStep Information: R=1  (Run: 1/2)\n0\t0\n1e-3\t3\n"
    )
    with pytest.raises(ValueError, match="export one of them"):
        load(tmp_path / "a.txt")


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not on PATH")
@pytest.mark.parametrize("ending", ["sr", "csv"])
def test_an_analog_channel_that_sigrok_itself_recorded(tmp_path, ending):
    """Its demo device's A0 is a square wave of ten samples."""
    command = "sigrok-cli -d demo --channels D0,A0 --samples 400 -o a.sr"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    if ending == "csv":
        subprocess.run(
            ["sigrok-cli", "-i", "a.sr", "-O", "csv", "-o", "a.csv"], cwd=tmp_path, check=True
        )
    trace = load(tmp_path / f"a.{ending}", channels=["A0", "D0"])
    found = measure(trace)
    assert (found["A0"].frequency_hz, found["A0"].duty) == pytest.approx((20_000, 0.5))
    assert found["D0"] == measure(load(tmp_path / "a.sr"))["D0"]


def edited(path, write, edit):
    """A maker's table after a spreadsheet has changed each row of its columns."""
    text = write(TIMES, PWM, ENABLE)
    separator = ";" if write is scopes.picoscope else ","
    rows = [line.split(separator) for line in text.splitlines()]
    path.write_text("\n".join(separator.join(edit(row) if row[1:] else row) for row in rows))
    return load(path)


@pytest.mark.parametrize("write", [scopes.rigol, scopes.keysight, scopes.picoscope])
@pytest.mark.parametrize(
    "edit", [lambda row: row[::-1], lambda row: [*row, "checked"]], ids=["reversed", "a remark"]
)
def test_columns_keep_their_names_and_units_when_moved_or_added(tmp_path, write, edit):
    def whole_rows(row):
        return edit(row + [""] * (6 - len(row)) if write is scopes.rigol else row)

    trace = edited(tmp_path / "scope.csv", write, whole_rows)
    assert sorted(trace.pins) == sorted(scopes.TABLES[write])
    pwm = measure(trace)[scopes.TABLES[write][0]]
    assert (pwm.frequency_hz, pwm.duty) == pytest.approx((1250, 0.3), rel=0.01)
    assert len(re.findall(r"threshold is 1\.6\d? V", " ".join(trace.notes))) == 2


def test_a_unit_of_time_that_is_not_known_does_not_pass_for_seconds(tmp_path):
    with pytest.raises(ValueError, match=r"line 2: '\(min\)' is no unit of time"):
        edited(
            tmp_path / "scope.csv",
            scopes.picoscope,
            lambda row: [cell.replace("(ms)", "(min)") for cell in row],
        )


def test_millivolts_beside_logic_levels_are_scaled(tmp_path):
    path = tmp_path / "mixed.csv"
    rows = (
        f"{t * 1e3:.3f},{1000 * v:.1f},{int(e > 0)}"
        for t, v, e in zip(TIMES, PWM, ENABLE, strict=True)
    )
    path.write_text("Time,pwm,enable\nms,mV,\n" + "\n".join(rows))
    trace = load(path, channels=["pwm", "enable"])
    assert [found.rising_edges for found in measure(trace).values()] == [6, 1]
    assert "threshold is 1.65 V" in " ".join(trace.notes)


@pytest.mark.parametrize(
    "head",
    [
        "Record Length,Analog:2600\nSample Interval,CH1:{step}\nSource,CH1\nSecond,Volt\n",
        "Sample Rate,Analog:{rate}\nSource,CH1\nSecond,Volt\n",
        "Sample Rate,500000\nSample Interval,{step}\nSource,CH1\nSecond,Volt\n",
        "Model,MSO2024\nSample Interval,{step}\nRecord Length,2600\n\nTIME,CH1\n",
        "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: {rate}Hz\n\nTime (s),C1 (V)\n",
    ],
)
@pytest.mark.parametrize("step", [2e-6, 2.5e-6, 1e-3])
def test_a_stated_rate_or_interval_that_the_times_contradict(tmp_path, head, step):
    rows = "".join(f"{time:.7f},{volts}\n" for time, volts in zip(TIMES, PWM, strict=True))
    (tmp_path / "a.csv").write_text(head.format(step=step, rate=round(1 / step)) + rows)
    trace = load(tmp_path / "a.csv")
    assert [each.frequency_hz for each in measure(trace).values()] == [pytest.approx(1250)]
    assert sum("do not fit the stated" in note for note in trace.notes) == (step != 2e-6)


@pytest.mark.parametrize("write", [scopes.siglent, scopes.siglent_beside, scopes.tektronix])
def test_an_interval_among_each_makers_settings(tmp_path, write):
    text = write(TIMES, PWM, ENABLE)
    for stated, count in ("2.0", 0), ("4.0", 1):
        (tmp_path / "a.csv").write_text(re.sub(r"(Interval,\D*)2\.0", rf"\g<1>{stated}", text))
        assert sum("do not fit" in note for note in load(tmp_path / "a.csv").notes) == count


@pytest.mark.parametrize(("zeros", "high"), [(500, "3.3"), (500, "5"), (70_000, "3.3")])
def test_volts_may_begin_with_any_number_of_bare_zeros(tmp_path, zeros, high):
    cells = ["0"] * zeros + (["0"] * 30 + [high] * 10) * 3 + ["0"]
    rows = "".join(f"{n * 1e-6:.6f},0,{cell}\n" for n, cell in enumerate(cells))
    (tmp_path / "a.csv").write_text("Time [s],idle,a\n" + rows)
    assert load(tmp_path / "a.csv").pins == ("idle",)
    assert measure(load(tmp_path / "a.csv", channels=["a"]))["a"].rising_edges == 3


@pytest.mark.parametrize(
    "head", ["time,I(D1)\n", "Record Length,2600\nVertical Units,A\nTIME,CH1\n"]
)
@pytest.mark.parametrize(("amps", "shown"), [(0.02, "20 mA"), (0.0004, "400 µA")])
def test_a_current_is_not_held_to_the_swing_of_a_voltage(tmp_path, head, amps, shown):
    rows = "".join(f"{t:e},{amps * v / 3.3:e}\n" for t, v in zip(TIMES, PWM, strict=True))
    (tmp_path / "a.csv").write_text(head + rows)
    trace = load(tmp_path / "a.csv")
    assert [each.rising_edges for each in measure(trace).values()] == [6]
    assert f"rests at 0 A and {shown}" in trace.notes[-1]
