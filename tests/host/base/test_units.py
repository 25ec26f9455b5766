import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlit_host._base.units import parse, show

SPELLINGS = {
    ("Ω", 36e3): ["36k", "36K", "36 kΩ", "36 k\u2126", "36kohm", "36 KOhms", "36000", 36000, 36e3,
                  "36 000", "36\u202f000 Ω", "36_000", "3.6e4", "36k0", "36kR", " +36k ", "３６ｋ"],
    ("Ω", 4.7e3): ["4k7", "4K7", "4k7Ω", "4,7k"],
    ("Ω", 27.4e3): ["27,4k", "27.4k", "27k4", "27,40 kΩ"],
    ("Ω", 0.1): ["0R1", "R100", "0r1 ohm", "100m", "100 mΩ", "0,100"],
    ("Ω", 2.2e6): ["2.2M", "2M2", "2.2meg", "2.2 MOhm", "2,200,000"],
    ("H", 4.7e-6): ["4.7uH", "4u7", "4u7H", "4.7\u00b5H", "4.7\u03bcH", "4.7 UH", 4.7e-6],
    ("F", 100e-9): ["100n", "0.1uF", ".1u", "100 NF"],
    ("A", 0.02): ["20mA", "20 ma", "20MA", "0.02 A", "0,020 A", 0.02],
    ("V", 3.3): ["3V3", "3.3 v", "3,3V", "3300mV", "3.3 volts"],
    ("Hz", 1e3): ["1kHz", "1 KHZ", "1k", 1000],
    ("Hz", 24e6): ["24 MHz", "24mhz", "24M"],
    ("s", 0.5): ["500ms", "0.5s", "0.5 sec", "500 MS", "0.5"],
    ("%", 0.85): ["85%", "85 %", 0.85],
    ("°C", 50): ["50C", "50 °C", "50℃", "50 degC", 50],
}  # fmt: skip


@pytest.mark.parametrize(("unit", "expected"), SPELLINGS)
def test_spellings(unit, expected):
    texts = SPELLINGS[unit, expected]
    assert {text: parse(text, unit) for text in texts} == dict.fromkeys(texts, expected)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("36,000", "Ω", "write 36.000 or 36000"),
        ("1,500 kHz", "Hz", "write 1.500 or 1500"),
        ("20 V", "A", 'a voltage, not a current: write it like "20 mA"'),
        ("4.7uF", "H", "a capacitance, not an inductance"),
        ("1 kHz", "H", "a frequency, not an inductance"),
        ("3V3", "Ω", "a voltage, not a resistance"),
        ("-5mA", "A", "negative"),
        *[
            (text, "Ω", "cannot read")
            for text in ("", "k", "4k7k", "4.7k7", "1.2.3", "3 6k", "36k 1%", "1e999", "nan", True)
        ],
        ("1 mHz", "Hz", "cannot read"),
        ("10 MF", "F", "cannot read"),
        ("2 weeks", "s", "cannot read"),
        ("3.0-3.4V", "V", "cannot read"),
        (float("inf"), "V", "cannot read"),
        ([1], "V", "cannot read"),
    ],
)
def test_errors_say_what_to_write(text, unit, message):
    with pytest.raises(ValueError, match=message):
        parse(text, unit)


def test_a_bare_number_can_be_refused():
    with pytest.raises(ValueError, match='write "20 mA"'):
        parse(20, "A", bare=False)
    assert parse("20m", "A", bare=False) == 0.02


def test_a_sign_can_be_allowed():
    assert parse("−40 °C", "°C", signed=True) == -40


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [
        (4.7e-6, "H", "4.7 µH"),
        (36e3, "Ω", "36 kΩ"),
        (0.99996, "V", "1 V"),
        (999.9, "Hz", "1 kHz"),
        (0, "A", "0 A"),
        (-0.0123, "V", "-12.3 mV"),
        (0.001, "%", "0.1 %"),
        (1500, "°C", "1500 °C"),
        (2000, "", "2000"),
    ],
)
def test_show(number, unit, text):
    assert show(number, unit) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-12, 1e11), st.sampled_from(["Ω", "H", "W"]))
def test_what_is_shown_reads_back(number, unit):
    if unit == "Ω" or number < 999e3:
        assert parse(show(number, unit, 6), unit) == pytest.approx(number, rel=1e-5, abs=0)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.text("0123456789.,eEkKmMRuµΩV -+_'²", max_size=9))
def test_any_text_gives_a_finite_number_or_a_message_of_ours(text):
    try:
        outcome = parse(text, "Ω")
    except ValueError as error:
        outcome = str(error)
    assert repr(text) in outcome if isinstance(outcome, str) else 0 <= outcome < float("inf")


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("8h", "s", 28800),
        ("1.5 min", "s", 90),
        ("24m", "S/s", 24e6),
        ("24 mHz", "S/s", 24e6),
        ("1,5 MS/s", "S/s", 1.5e6),
        ("781.25 kSa/s", "S/s", 781250),
        ("2e6 sps", "S/s", 2e6),
    ],
)
def test_long_times_and_sample_rates(text, unit, number):
    assert parse(text, unit) == number


def test_a_long_time_is_shown_in_seconds():
    assert show(3601.25, "s", 9) == "3601.25 s"
