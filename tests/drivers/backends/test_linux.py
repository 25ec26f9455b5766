"""The Linux backend, through the real Blinka, on a stand-in Raspberry Pi."""

import errno
import itertools
import os
import random
import runpy
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest

from backlit import BacklitError, backends
from backlit.backends import _replay, _sysfs, linux
from backlit.bd1601 import BD1601
from backlit.bd6142 import BD6142
from backlit.bd6590 import BD6590
from backlit_host._base.chips import CHIPS, driver_class, model_class
from backlit_host.trace import MS, SECOND, US
from fake_pi import FakePi
from lightness import cycles, errors_from_line

EXAMPLES = Path(__file__).parents[3] / "examples/linux"
MODES = [(chip, mode) for chip in CHIPS for mode in model_class(chip).modes]
PINS = {"pwm": 18, "enable": 23, "fault": 24}


@pytest.fixture
def make_pi(tmp_path, monkeypatch):
    with ExitStack() as stack:
        yield lambda chip="bd6142", pins=PINS, **options: stack.enter_context(
            FakePi(tmp_path, chip, pins, **options)
        )
        monkeypatch.undo()  # before the Pi puts Blinka's modules away


def assert_off_and_legal(pi):
    summary = pi.summary()
    assert summary["violations"] == []
    assert (summary["high"], summary["enabled"], pi.requested) == (0, 0, set())


@pytest.mark.parametrize("model", [4, 5])
@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_any_sequence_of_calls_keeps_the_datasheet(make_pi, chip, mode, model):
    options = model_class(chip).modes[mode]
    dimmed = model_class(chip).dimming_pins(**options)
    pins = {name: 18 if name in dimmed else n for n, name in enumerate(driver_class(chip).PINS, 22)}
    pi = make_pi(chip, pins, model=model, **options)
    rng = random.Random(f"{chip} {mode} {model}")
    with driver_class(chip)(**pins, **options) as light:
        assert pi.chip.charge == 0
        for _ in range(120):
            kind = rng.random()
            if kind < 0.7:
                light.level = rng.choice([0, 1, 700, 65200, 65535, 65535, rng.randrange(65536)])
            elif kind < 0.9:
                hz = rng.choice([100, 150, 200, 250, 1000, 2000, 10000, 25000, "auto", "auto"])
                try:
                    light.frequency = hz
                except ValueError:
                    continue
            else:
                light.clear_fault()
            pi.spend(rng.choice([0, 0, 7 * US, 300 * US, 3 * MS]))
            if rng.random() < 0.15:
                pi.run(light, 0.02 if light.level > 5000 or chip != "bd6142" else 2)
                charge, period = pi.chip.charge, 1 / (light.frequency or 1000)
                pi.spend(round(period * SECOND))
                share = (pi.chip.charge - charge) / period
                assert share * 65535 == pytest.approx(light.actual_level, abs=60)
    assert_off_and_legal(pi)


@pytest.mark.parametrize("chip", CHIPS)
def test_the_example_lights_the_chip_and_leaves_it_off(make_pi, chip, capsys):
    names = driver_class(chip).PINS
    pi = make_pi(chip, dict(zip(names, [18, 23, 24, 25], strict=False)))
    pi.i2c.add_sensor()
    runpy.run_path(str(EXAMPLES / f"{chip}.py"))
    assert pi.chip.charge > 0.2
    assert pi.summary()["warnings"] == []
    assert "True" not in capsys.readouterr().out
    assert_off_and_legal(pi)


def test_a_machine_that_is_no_pi_is_told_what_to_use(tmp_path, monkeypatch):
    monkeypatch.setattr(_sysfs, "ROOT", tmp_path)
    with pytest.raises(BacklitError, match=r"not a Raspberry Pi.*--sim"):
        BD6142(**PINS)


def test_blinkas_micropython_module_does_not_choose_the_backend(make_pi):
    make_pi()
    import micropython

    assert "site-packages" in micropython.__file__
    assert backends._default() is linux


def test_blinka_loads_late_and_never_offers_an_install(make_pi, monkeypatch):
    make_pi()
    monkeypatch.delenv("BLINKA_SKIP_DEPENDENCY_CHECK", raising=False)
    monkeypatch.setitem(sys.modules, "digitalio", None)
    with pytest.raises(BacklitError, match="its `pi` extra"):
        BD6142(**PINS)
    assert os.environ["BLINKA_SKIP_DEPENDENCY_CHECK"] == "1"


def test_the_projects_board_folder_does_not_hide_blinkas(make_pi, monkeypatch):
    make_pi()
    monkeypatch.syspath_prepend(EXAMPLES.parents[1])
    monkeypatch.delitem(sys.modules, "board", raising=False)
    import board

    assert board.D18.id == 18


@pytest.mark.parametrize("pin", [-1, 28, True, "18", 18.0, object()])
def test_a_bad_pin_is_refused_before_any_is_touched(make_pi, pin):
    pi = make_pi()
    with pytest.raises(ValueError, match=r"enable must be a pin such as board\.D18"):
        BD6142(pwm=18, enable=pin)
    assert pi.log == []


def test_two_names_for_one_pin_are_one_pin(make_pi):
    make_pi()
    import board

    with pytest.raises(ValueError, match="twice"):
        BD6142(pwm=18, enable=board.D18)


def test_a_ready_made_pin_serves_for_a_slow_one(make_pi):
    pi = make_pi()
    import board
    import digitalio

    with digitalio.DigitalInOut(board.D23) as enable:
        with pytest.raises(ValueError, match="cannot do PWM"):
            BD6142(pwm=enable)
        with BD6142(pwm=18, enable=enable) as light:
            light.on()
            assert pi.level(23)
        assert enable.value is False


@pytest.mark.parametrize(
    ("routed", "gpio", "line"),
    [
        ((), 18, "dtoverlay=pwm,pin=18,func=2"),
        ((18,), 12, "dtoverlay=pwm,pin=12,func=4"),  # the same channel, on another pin
        ((18,), 13, "dtoverlay=pwm,pin=13,func=4"),
        ((18,), 17, "GPIO12, 13, 18 or 19.*dtoverlay=pwm"),
    ],
)
def test_no_hardware_pwm_names_the_overlay_and_never_falls_back(make_pi, routed, gpio, line):
    pi = make_pi(routed=routed)
    with pytest.raises(ValueError, match=line):
        BD6142(pwm=gpio, enable=23)
    assert pi.log == []


def test_software_pwm_is_opt_in_and_warns(make_pi, monkeypatch):
    make_pi(routed=())
    pwmio = mock.Mock()
    monkeypatch.setitem(sys.modules, "pwmio", pwmio)
    with pytest.warns(RuntimeWarning, match="cannot keep"):
        light = BD6142(pwm=17, enable=23, backend=linux.Backend(software_pwm=True))
    out = pwmio.PWMOut.return_value
    with light:
        light.level = 30000
        assert (out.frequency, out.duty_cycle) == (1000, 30000)
    assert (out.duty_cycle, out.deinit.call_count) == (0, 1)


@pytest.mark.parametrize("model", [4, 5])
def test_a_pwmio_that_does_not_load_is_explained(make_pi, model):
    make_pi(model=model)
    with pytest.raises(BacklitError, match=r"pwmio does not load.*raspberry-pi-pwm"):
        BD6142(pwm=17, backend=linux.Backend(software_pwm=True))


def test_an_output_is_claimed_once_and_then_only_set(make_pi):
    pi = make_pi()
    with BD6142(**PINS) as light:
        assert (23, 1) not in pi.log
        pi.log.clear()
        light.on()
        light.level = 500
        light.off()
        assert [what for where, what in pi.log if where == 23] == [1, 0]


def test_the_stand_in_enforces_the_kernels_rules(make_pi):
    pi = make_pi()
    pi.write(pi.pwmchip / "export", 0)

    def refusal(name, value):
        try:
            pi.write(pi.pwmchip / name, value)
        except OSError as error:
            return error.errno

    assert refusal("pwm0/period", 1000) == errno.EACCES
    pi.spend(pi.udev_delay)
    assert refusal("export", 0) == errno.EBUSY
    assert refusal("pwm0/duty_cycle", 0) == refusal("pwm0/enable", 1) == errno.EINVAL
    assert refusal("pwm0/period", 1000) is refusal("pwm0/duty_cycle", 800) is None
    assert refusal("pwm0/duty_cycle", 1001) == refusal("pwm0/period", 799) == errno.EINVAL


def test_the_period_can_shrink_below_the_duty_and_grow_again(make_pi):
    pi = make_pi()
    with BD6142(**PINS, frequency=100) as light:
        light.level = 49151
        for hz in 25000, 100:
            light.frequency = hz
            counter = pi.counters[0]
            assert (counter.period, counter.duty_cycle) == (1e9 / hz, 0.75e9 / hz)


def test_a_new_period_starts_within_one_period_of_the_change(make_pi):
    pi = make_pi()
    channel = linux.pwm(18)
    channel.tune(100)
    pi.spend(MS)
    channel.tune(25000)
    channel.duty(65535)
    pi.spend(40 * US)
    assert pi.level(18)
    linux.release(18)


def test_udev_gets_a_second_and_then_the_permission_is_named(make_pi):
    pi = make_pi()
    pi.udev_delay = 1500 * MS
    with pytest.raises(BacklitError, match="gpio group"):
        BD6142(**PINS)
    assert 1000 * MS <= pi.board.now < 1100 * MS
    BD6142(**PINS).deinit()


@pytest.mark.parametrize(("model", "number", "channel"), [(4, 0, 0), (5, 0, 2), (5, 2, 2)])
def test_the_pwmchip_is_found_by_its_device(make_pi, model, number, channel):
    pi = make_pi(model=model, number=number)
    with BD6142(**PINS):
        assert list(pi.counters) == [channel]


def test_the_pwmchip_can_be_named(make_pi):
    pi = make_pi(number=3)
    (pi.pwmchip / "device").unlink()
    with pytest.raises(ValueError, match=r"there is no .*pwmchip4"):
        BD6142(**PINS, backend=linux.Backend(pwmchip=4))
    with BD6142(**PINS, backend=linux.Backend(pwmchip=3)) as light:
        light.on()
        pi.spend(MS)
        assert pi.level(18)


@pytest.mark.parametrize(("model", "level"), [(4, 30000), (5, 30000), (5, 65535)])
@pytest.mark.parametrize("phase", [1, 250, 500, 750])
def test_what_a_killed_program_left_is_adopted_and_zeroed(make_pi, model, level, phase):
    pi = make_pi(model=model)
    killed = linux.Backend()
    BD6142(**PINS, backend=killed).level = level
    killed._undo[18].__self__._unlock()  # the kernel closes its files, and no more
    pi.requested.clear()
    pi.spend(20 * MS + phase * US)
    assert pi.chip.output > 0.4
    with BD6142(**PINS, frequency=25000):
        assert pi.summary()["high"] == 0
    ends = [list(pi.wired.trace().edges(pin))[-1][0] for pin in ("pwm", "enable")]
    assert ends == sorted(ends)  # the last pulse was not cut short
    assert_off_and_legal(pi)


def test_a_running_programs_pins_are_left_alone(make_pi):
    pi = make_pi()
    with BD6142(**PINS) as light:
        light.on()
        with pytest.raises(ValueError, match="in use"):
            BD6142(**PINS)
        with pytest.raises(ValueError, match=r"in use.*backlit serve"):
            BD6142(**PINS, backend=linux.Backend())
        with pytest.raises(BacklitError, match="cannot claim GPIO23"):
            BD1601(en=23, backend=linux.Backend())
        pi.spend(10 * MS)
        assert pi.chip.output == 1


def test_a_constructor_that_fails_gives_its_pins_back(make_pi):
    pi = make_pi()
    pi.requested.add(24)
    with pytest.raises(BacklitError, match="cannot claim GPIO24"):
        BD6142(**PINS)
    pi.requested.remove(24)
    assert_off_and_legal(pi)
    BD6142(**PINS).deinit()


def test_closing_waits_two_periods_before_it_disables(make_pi):
    pi = make_pi()
    channel = linux.pwm(18)
    channel.tune(100)
    channel.duty(32768)
    pi.spend(12 * MS)
    began = pi.board.now
    linux.release(18)
    assert pi.log[-2:] == [("duty_cycle", "0"), ("enable", "0")]
    assert pi.board.now - began >= 20 * MS
    assert {width // US for _, width in pi.wired.trace().pulses("pwm")} == {5000}


def test_full_light_on_a_pi_5_has_no_notch(make_pi):
    pi = make_pi(model=5)
    with BD6142(**PINS) as light:
        light.on()
        pi.spend(50 * MS)
        assert len(list(pi.wired.trace().edges("pwm"))) == 1


def test_plain_full_duty_on_a_pi_5_would_break_the_rules(make_pi, monkeypatch):
    pi = make_pi(model=5)
    monkeypatch.setattr(_sysfs, "_RP1", _sysfs._RP1._replace(notch_ns=0))
    with BD6142(**PINS) as light:
        light.on()
        pi.spend(50 * MS)
    assert [each.rule for each in pi.wired.verdict().violations] == ["pwm_low"]


@pytest.mark.parametrize("model", [4, 5])
def test_a_pwm_pin_is_never_claimed_as_a_gpio_so_the_method_can_change(make_pi, model):
    pins = {"pwmdrv": 18, "pwmpow": 19, "rstb": 23}
    pi = make_pi("bd6590", pins, model=model, routed=(18, 19))
    with BD6590(**pins) as light:
        light.level = 16384
        for dimming in "power", "driver":
            light.dimming = dimming
            pi.spend(30 * MS)
            assert pi.chip.output == pytest.approx(0.25, abs=0.001)
    assert pi.summary()["warnings"] == []
    assert_off_and_legal(pi)


def test_a_method_whose_pin_has_no_pwm_is_refused_and_the_light_stays(make_pi):
    pins = {"pwmdrv": 18, "pwmpow": 22, "rstb": 23}
    pi = make_pi("bd6590", pins)
    with BD6590(**pins) as light:
        light.level = 16384
        with pytest.raises(ValueError, match="GPIO22 has no hardware PWM"):
            light.dimming = "power"
        pi.spend(30 * MS)
        assert pi.chip.output == pytest.approx(0.25, abs=0.001)
    assert_off_and_legal(pi)


def test_the_fault_pin_is_pulled_up_and_sampled(make_pi):
    pi = make_pi()
    faults = []
    with BD6142(**PINS, on_fault=faults.append) as light:
        light.brightness = 0.5
        pi.run(light, 0.1)
        assert light.fault is False
        pi.chip.inject("led_open")
        pi.run(light, 0.02)
        assert faults == [light]


@pytest.mark.parametrize("stall_us", [101, 400, 5000])
def test_a_stretched_low_is_counted_again_from_off(make_pi, stall_us):
    pi = make_pi("bd1601", {"en": 23})
    with BD1601(en=23) as light:
        pi.stalls = iter([0] * 7 + [stall_us * US])
        light.step = 20
        assert pi.chip.output == 20 / 64
        assert pi.log.count((23, 1)) == 9 + 20


def test_a_machine_that_is_always_too_busy_ends_off_with_an_error(make_pi):
    pi = make_pi("bd1601", {"en": 23})
    with BD1601(en=23) as light:
        pi.stalls = itertools.repeat(200 * US)
        with pytest.raises(BacklitError, match="too busy"):
            light.step = 20
        assert (light.level, pi.chip.output) == (0, 0)
        assert pi.board.now < 50 * MS


@pytest.mark.parametrize("model", [4, 5])
def test_a_thread_plays_a_fade_and_a_soft_start_even_when_it_wakes_late(make_pi, model):
    pi = make_pi(model=model)
    pi.lateness = itertools.cycle([0, 150 * US, 0, 4 * MS])
    with BD6142(**PINS, frequency="auto") as light:
        light.level = 1
        pi.spend(2 * SECOND)
        assert pi.chip.soft_start_done
        assert pi.chip.output < 1 / 1900
        began = pi.board.now / SECOND
        light.fade(0.9, 1)
        pi.spend(1100 * MS)
        found = cycles(pi.wired.trace(), "pwm")
        assert max(high / period for rise, high, period in found if rise < began) < 0.006
        errors = errors_from_line(found, began, 1, 1 / 1900, light.level / 65535)
        assert max(abs(error) for _, error in errors) <= 3
        assert pi.chip.output == pytest.approx(light.level / 65535, abs=0.001)
    assert_off_and_legal(pi)
    assert pi.summary()["warnings"] == []


def test_a_real_thread_stops_at_a_request_and_hands_over_its_error():
    channel = mock.Mock(period_ns=0)
    replay = _replay.Replay(channel, 40)

    def play(cycles):
        replay.hold()
        replay.score.clear()
        replay.score.add(1000, 4000, cycles)
        replay.score.add(2000, 3000)
        replay.play()

    play(10**7)  # half an hour
    replay.hold()
    assert channel.cycle.call_args_list == [mock.call(40_000, 200_000)]
    failed = threading.Event()

    def fail_second(high_ns, period_ns):
        if high_ns == 80_000 and not failed.is_set():
            failed.set()
            raise BacklitError("cannot write")

    channel.cycle.side_effect = fail_second
    play(1)
    assert failed.wait(30)
    with pytest.raises(BacklitError, match="cannot write"):
        play(10**7)
    replay.close()


@pytest.mark.parametrize("model", [4, 5])
@pytest.mark.parametrize("frequency", [1300, "auto"])
def test_pins_behind_an_inverter(make_pi, model, frequency):
    pi = make_pi(model=model, invert=list(PINS))
    with BD6142(**PINS, frequency=frequency, invert=list(PINS)) as light:
        assert pi.chip.charge == 0
        for level in 20000, 65535, 700, 65535:
            light.level = level
            pi.run(light, 0.3)
            assert pi.chip.output == pytest.approx(level / 65535, rel=0.02)
        assert not light.fault
    summary = pi.summary()
    assert (summary["violations"], summary["high"]) == ([], 0)


@pytest.mark.parametrize(
    ("model", "card", "warns"), [(4, "Headphones", 1), (4, "vc4hdmi0", 0), (5, "Headphones", 0)]
)
def test_analog_audio_on_the_same_pwm_block_is_a_warning(make_pi, recwarn, model, card, warns):
    pi = make_pi(model=model)
    (pi.root / "class/sound/card2").mkdir(parents=True)
    (pi.root / "class/sound/card2/id").write_text(f"{card}\n")
    BD6142(**PINS).deinit()
    assert sum("dtparam=audio=off" in str(each.message) for each in recwarn) == warns
