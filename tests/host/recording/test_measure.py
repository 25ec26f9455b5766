"""`backlit measure`, against real captures' known figures and against sigrok's decoders."""

import json
import re
import shutil
import statistics
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import exports
from backlit_host._cli import cli
from backlit_host.recording import Measurement, measure
from backlit_host.trace import MS, US, Block, Change, Run, Trace

CAPTURES = Path(__file__).parents[4] / "shared" / "captures"
needs_captures = pytest.mark.skipif(
    not CAPTURES.is_dir(), reason="the sigrok-dumps captures are not in ../shared/captures"
)
needs_sigrok = pytest.mark.skipif(
    not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed"
)


def run(*arguments):
    return CliRunner().invoke(cli, ["measure", *map(str, arguments)])


def channels(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["channels"]


@needs_captures
@pytest.mark.parametrize(
    ("name", "channel", "rises", "hertz", "percent", "high_us", "low_us"),
    [
        ("led_strip_red_brightness_min.sr", "Red", 292, 146.231, 3.129, 213.75, 6622.5),
        ("led_strip_red_brightness_min.vcd", "Red", 292, 146.231, 3.129, 213.75, 6622.5),
        ("led_strip_red_brightness_min_cut.csv", "Red", 5, 146.210, 3.129, 214, 6625.25),
        ("led_strip_red_brightness_max.sr", "Red", 290, 145.148, 53.496, 3684.5, 3203.25),
        ("pwmtest_snippet.sr", "4", 2730, 62500, 52.219, 4.75, 5.75),
    ],
)
def test_real_captures(name, channel, rises, hertz, percent, high_us, low_us):
    assert channels(CAPTURES / name)[channel] == {
        "rising_edges": rises,
        "frequency_hz": pytest.approx(hertz, abs=0.0005),
        "duty": pytest.approx(percent / 100, abs=0.000005),
        "min_high_s": pytest.approx(high_us / 1e6),
        "min_low_s": pytest.approx(low_us / 1e6),
    }


@needs_captures
def test_the_real_capture_without_a_rate():
    refused = run(CAPTURES / "no-samplerate.sr")
    assert (refused.exit_code, "--samplerate" in refused.stderr) == (2, True)
    found = channels(CAPTURES / "no-samplerate.sr", "--samplerate", "1MHz")
    assert (list(found), found["SCL"]["rising_edges"]) == (["SCL", "SDA"], 726)


def jittering(seed):
    """Rows of a PWM whose every high and low differs, cut in the middle of a pulse at each end."""
    edges = np.cumsum(np.random.default_rng(seed).integers(20, 400, 120)).tolist()
    return [(0, 1), *((edge, n % 2) for n, edge in enumerate(edges)), (edges[-1] + 3, 1)]


def sigrok(path, *arguments):
    command = ["sigrok-cli", "-i", path, *arguments]
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


@needs_sigrok
@pytest.mark.parametrize("rate", [1_000_000, 24_000_000])
def test_agrees_with_sigroks_decoders_on_each_of_its_exports(tmp_path, rate):
    session = tmp_path / "a.sr"
    exports.sigrok_session(session, ["pwm"], jittering(rate), rate)

    def decode(decoder, row):
        text = sigrok(session, "-P", decoder, "-A", row, "--protocol-decoder-samplenum")
        found = re.findall(r"(\d+)-(\d+) \S+ ([\d.]+)", text)
        return [((int(end) - int(start)) / rate, float(value)) for start, end, value in found]

    cycles = decode("pwm:data=pwm", "pwm=duty-cycle")
    widths = [width for width, _ in decode("timing:data=pwm", "timing=time")]
    expected = {
        "rising_edges": len(cycles) + 1,
        "frequency_hz": statistics.median(1 / period for period, _ in cycles),
        "duty": statistics.median(percent / 100 for _, percent in cycles),
        "min_low_s": min(widths[::2]),
        "min_high_s": min(widths[1::2]),
    }
    assert channels(session)["pwm"] == pytest.approx(expected, rel=1e-6)
    for output in "vcd", "csv", "csv:time=true", "csv:time=true:dedup=true:label=channel":
        (tmp_path / "export").write_text(sigrok(session, "-O", output))
        assert channels(tmp_path / "export")["pwm"] == pytest.approx(expected, rel=2e-4), output


def test_cut_pulses_do_not_count_and_a_still_pin_has_no_figures():
    events = [Change(US, 0), Run(MS, 0, 1, MS, 250 * US, 100_000), Change(100_001 * MS, 1)]
    found = measure(Trace(["pwm", "still"], 1, events, end=100_001 * MS + US))
    assert found["pwm"] == (100_001, 1000, 0.25, 250e-6, 750e-6)
    assert found["still"] == Measurement(0, None, None, None, None)


@pytest.mark.parametrize("size", [1, 2, 3, 50])
def test_where_blocks_end_makes_no_difference(size):
    times, states = (np.array(column) for column in zip(*jittering(1)[1:-1], strict=True))
    parts = [slice(n, n + size) for n in range(0, len(times), size)]
    split = [Block(times[part], states[part].astype(np.uint8)) for part in parts]
    whole = [Block(times, states.astype(np.uint8))]
    assert measure(Trace(["a"], 1, split)) == measure(Trace(["a"], 1, whole))


def test_the_median_of_very_many_different_periods_stays_close():
    times = np.cumsum(np.random.default_rng(0).integers(10**8, 10**9, 400_000))
    states = (np.arange(1, len(times) + 1) % 2).astype(np.uint8)
    found = measure(Trace(["a"], 0, [Block(times, states)]))["a"]
    assert found.frequency_hz == pytest.approx(np.median(1e12 / np.diff(times[::2])), rel=1e-4)


def test_the_table_shows_any_number_of_channels_and_no_control_characters(tmp_path):
    names = "".join(f",c{n}" for n in range(69)) + ",\x1b[2Jlast"
    rows = "".join(f"{n}{',0' * 69},{n % 2}\n" for n in range(6))
    (tmp_path / "wide.csv").write_text(f"Time [ms]{names}\n{rows}")
    lines = run(tmp_path / "wide.csv").stdout.splitlines()
    assert " ".join(lines[70].split()) == r"\x1b[2Jlast 3 500 Hz 50 % 1 ms 1 ms"
