"""Where a datasheet is unclear, a model can be either chip."""

import pytest

from backlit_host._base.chips import model_class
from backlit_host.trace import MS, US
from waveforms import Wave, play


@pytest.mark.parametrize(
    ("options", "level"),
    [
        ({"strings": 6}, 1),
        ({"strings": 6, "unused_sinks": "fault"}, 0),
        ({"strings": 8, "unused_sinks": "fault"}, 1),
    ],
)
def test_a_bd6142_may_take_unused_channels_for_open_strings(options, level):
    wave = Wave("bd6142").wait(MS).set(5 * MS, enable=1, pwm=1)
    model = play(wave, **options)
    model.heal()
    assert (model.fault_level, model.output) == (level, 1)
    # Enable alone clears the flag and keeps what was found. Both pins low forget it.
    assert play(wave.set(60 * US, enable=0).set(9 * MS, enable=1), **options).fault_level == 1
    wave.set(MS, enable=0, pwm=0).set(5 * MS, enable=1, pwm=1)
    assert play(wave, **options).fault_level == level


@pytest.mark.parametrize(("iset", "milliamps"), [(0.5, 0), (0.6, 2.556), (0.7, 5.127)])
def test_the_dark_end_of_a_dac_moves_with_iset(iset, milliamps):
    model = model_class("bd6590")([], iset_volts=iset)
    model.analog_volts = 0.55  # 432 / 470 kΩ + 432 / 22 kΩ × (1 - 0.55 V / ISET)
    assert model.current == pytest.approx(milliamps / 1000, rel=1e-3)


@pytest.mark.parametrize("wrong", [0.45, "0.5", None])
def test_a_value_out_of_the_datasheets_range_is_refused(wrong):
    with pytest.raises(ValueError, match=r"iset_volts is from 0\.5 to 0\.7 V"):
        model_class("bd6586")([], iset_volts=wrong)
