"""A design that passes is one that the driver accepts, and its DAC is the one in [analog]."""

import pytest

from backlit_host.boardfile import BoardFileError
from designs import designed, having, value


@pytest.mark.parametrize(
    ("chip", "key", "wrong"),
    [
        ("bd6142", "soft_start_us", 4000),  # soft start takes 4.3 ms
        ("bd6142", "retries", 60000),
        ("bd6142", "frequency", 50),
        ("bd6590", "frequency", 30000),
        ("bl9590", "lock_ms", 0),
        ("bl9590", "rfset", 100000),
        ("bd1601", "max_step", 0),
        ("bd1601", "max_step", 65),
    ],
)
def test_an_option_out_of_range_is_one_problem_that_names_it(chip, key, wrong):
    result = designed(chip, **{key: wrong})
    assert not result.ok
    assert sum(key in problem for problem in result.problems) == 1


def test_every_wrong_option_is_reported_at_once():
    problems = designed("bd6142", soft_start_us=1, retries=60000, frequency=50).problems
    assert len(problems) == 3


@pytest.mark.parametrize(
    ("chip", "changes", "words"),
    [
        (
            "bd6586",
            {"dimming": "power", "leds": {"strings": 2}, "pins": {"pwm": 1, "en1": 2, "en2": 3}},
            "en1 and en2 on one pin",
        ),
        ("bl9590", {"dimming": "analog", "pins": {"brt": 1, "shdn": 2}}, "needs the ena pin"),
    ],
)
def test_wiring_that_the_driver_refuses_is_a_problem(chip, changes, words):
    (problem,) = designed(chip, **changes).problems
    assert words in problem


def test_the_driver_is_given_the_chosen_parts():
    assert designed("bl9590", dimming="analog", frequency=300).ok


def test_too_many_strings_are_said_once():
    assert len(designed("bd6586", leds={"strings": 5, "current": "10mA"}).problems) == 1


@pytest.mark.parametrize("chip", ["bd6590", "bd6586", "bd6142"])
@pytest.mark.parametrize("volts", [0.6, 2.5, 3.3, 5])
def test_either_key_gives_the_dac(chip, volts):
    results = [
        designed(chip, design={"dac": volts}),
        designed(chip, analog={"reference": volts}),
        designed(chip, design={"dac": volts}, analog={}),
        designed(chip, design={"dac": volts}, analog={"reference": f"{volts * 1000:g} mV"}),
    ]
    assert all(each.ok and each.board.dac_volts == pytest.approx(volts) for each in results)
    assert all(each.parts == results[0].parts for each in results)


def test_an_empty_analog_table_is_a_dac_of_3v3():
    result = designed("bd6142", analog={})
    assert result.parts == designed("bd6142", design={"dac": 3.3}).parts
    top = result.parts["rabc_top"].value * 0.99
    abc = (3.3 / top + 1.2 / 120.9e3) / (1 / top + 1 / 1010 + 1 / 120.9e3)
    assert 0.71 < abc <= 0.733
    assert value(result, "abc") == pytest.approx(abc)


@pytest.mark.parametrize(
    ("chip", "changes", "words"),
    [
        ("bd6142", {"design": {"dac": 3.3}, "analog": {"reference": 5}}, "dac is 3.3 V and .* 5 V"),
        ("bd6142", {"design": {"dac": 9}, "analog": {}}, "dac is 9 V"),
        ("bd1601", {"analog": {}}, "no input for a DAC"),
        ("bd6142", {"pins": {"pwm": 4}, "sensor": {}}, "I2C bus"),
    ],
)
def test_tables_that_contradict_the_board_are_errors(chip, changes, words):
    with pytest.raises(BoardFileError, match=words):
        designed(chip, **changes)


def test_a_riset_that_leaves_the_dac_nothing_to_dim_warns():
    # 480 / 24 kΩ is already the whole 20 mA.
    assert "dac_range" in having(designed("bd6586", analog={}, parts={"riset": "24k"}), "warn")
    assert "dac_range" in having(designed("bd6586", analog={}), "pass")


def test_a_dac_that_cannot_reach_full_current_warns():
    result = designed("bd6142", analog={"reference": 0.5})
    assert "dac_range" in having(result, "warn")
    assert value(result, "dac_range") == pytest.approx(0.5 / 0.733)
    assert "dac_range" in having(designed("bd6142", analog={}), "pass")
