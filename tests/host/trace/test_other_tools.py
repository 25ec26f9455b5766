"""Files as an HDL simulator, NumPy and a coarse logger write them."""

import numpy as np
import pytest

from backlit_host.recording import check, load, measure

NESTED = """$timescale 1 us $end
$scope module tb $end $var reg 1 ! pwm $end $var reg 1 " enable $end
$scope module dut $end $var wire 1 {} pwm $end $var wire 1 " enable $end
$upscope $end $upscope $end $enddefinitions $end
#0 0! 1" #100 1! #103 0! #200
"""


def written(tmp_path, text):
    path = tmp_path / "recording"
    path.write_text(text)
    return path


def test_a_net_that_is_declared_in_two_scopes_is_one_channel(tmp_path):
    path = written(tmp_path, NESTED.format("!"))
    for pins in {}, {"pwm": "tb.dut.pwm"}:
        (violation,) = check(path, "bd6142", pins).verdict.violations
        assert (violation.rule, violation.measured) == ("pwm_high", pytest.approx(3e-6))


def test_two_nets_of_one_name_stay_apart(tmp_path):
    with pytest.raises(ValueError, match="could each be the pwm pin"):
        check(written(tmp_path, NESTED.format("%")), "bd6142")


def test_numpy_writes_levels_with_exponents(tmp_path):
    rows = [[0, 0, 10], [1e-3, 1, 10], [1.25e-3, 0, 0.1], [2e-3, 1, 0.1]]
    np.savetxt(tmp_path / "table", rows, header="time pwm supply")
    found = measure(load(tmp_path / "table"))
    assert list(found) == ["pwm"]
    assert (found["pwm"].frequency_hz, found["pwm"].duty) == pytest.approx((1000, 0.25))


@pytest.mark.parametrize(
    ("rows", "is_noted"),
    [
        ("1,1,1\n1,0,1\n", True),
        ("1,1,1\n1,1,0\n1,0,0\n", True),
        ("1,1,1\n1,1,0\n2,0,0\n", False),  # a row for each pin that moved
    ],
)
def test_a_pulse_lost_to_rounded_times_is_noted(tmp_path, rows, is_noted):
    path = written(tmp_path, f"Time (ms),pwm,enable\n0,0,1\n{rows}3,0,0\n")
    notes = check(path, "bd6142").notes
    assert any(note.startswith("Pulses on pwm that") for note in notes) == is_noted


def test_a_missing_pin_lists_the_channels_that_are_left(tmp_path):
    path = written(tmp_path, "Time (ms),PWM,EN\n0,1,0\n1,1,1\n")
    assert "Channels that are no pin: 'EN'." in check(path, "bd6586").notes
    assert not any("no pin" in note for note in check(path, "bd6142").notes)
