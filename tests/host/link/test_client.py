"""`connect` gives the driver's interface, over pyserial."""

import asyncio
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from backlit import BacklitError
from backlit_host import LinkError, connect
from served import serve_process, served


@pytest.fixture
def linked():
    with served() as (sim, _, port), connect(port) as light:
        yield sim, light


def test_settings_reach_the_driver_and_read_back(linked):
    sim, light = linked
    light.brightness = 0.4
    light.frequency = 2000
    light.retries = 2
    assert (sim.light.level, sim.light.frequency, sim.light.retries) == (7373, 2000, 2)
    assert (light.brightness, light.level, light.frequency) == (0.4, 7373, 2000)
    assert (light.chip, light.is_on, light.fault) == ("bd6142", True, False)
    assert light.actual_level == sim.light.actual_level
    light.off()
    light.on()
    assert light.level == 7373


def test_a_fade_runs_on_the_board(linked):
    sim, light = linked
    light.brightness = 0.2
    light.fade(1.0, seconds=2)
    light.request("advance", 1)
    assert (light.fading, light.target) == (True, 1)
    assert light.brightness == pytest.approx(0.6, abs=0.01)
    light.request("advance", 1.1)
    assert (light.fading, sim.chip.output) == (False, 1)


def test_auto_limits_and_pauses_work_through_the_link(linked):
    sim, light = linked
    light.frequency, light.min_level, light.max_level, light.renew_after = "auto", 90, 50000, 30
    assert (light.auto, light.renew_after, sim.light.auto) == (True, 30, True)
    light.renew_after = None
    light.on()
    with light.paused():
        with light.paused():
            light.request("advance", 0.1)
        assert (sim.chip.state, light.level, light.renew_after) == ("off", 50000, None)
    light.request("advance", 0.1)
    assert sim.chip.output == pytest.approx(50000 / 65535, abs=1e-3)
    light.fade(0.5, 0.01)
    light.request("advance", 0.1)
    asyncio.run(light.wait())
    assert light.brightness == 0.5


def test_a_pause_ends_with_the_client_that_began_it(linked):
    sim, light = linked
    light.on()
    light.request("pause")
    light.close()
    with connect(light.port) as other:
        other.request("advance", 0.1)
        assert sim.chip.output == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("brightness", 1.2),
        ("brightness", math.nan),
        ("brightness", None),
        ("brightness", "1"),
        ("level", -1),
        ("level", 0.5),
        ("level", 10**200),
        ("frequency", 99),
        ("dimming", "driver\non"),
    ],
)
def test_nonsense_raises_value_error_and_moves_no_pin(linked, name, value):
    sim, light = linked
    before = list(sim.trace.changes())
    with pytest.raises(ValueError, match=f"{name}|number"):
        setattr(light, name, value)
    assert list(sim.trace.changes()) == before


def test_on_fault_is_called_once_for_each_fault(linked):
    _, light = linked
    calls = []
    light.on_fault = calls.append
    light.on()
    light.request("inject", "led_short", 2)
    light.request("advance", 0.1)
    light.poll()
    light.poll()
    assert (calls, light.fault) == ([light], True)
    light.request("heal")
    light.clear_fault()
    light.request("advance", 0.1)
    assert light.fault is False


def test_run_polls_until_closed(linked):
    _, light = linked
    light.on()
    light.request("inject", "led_short")
    light.request("advance", 0.1)
    light.on_fault = lambda light: light.deinit()
    asyncio.run(asyncio.wait_for(light.run(), 30))
    with pytest.raises(BacklitError, match="deinit"):
        light.on()


def test_with_turns_the_light_off_and_close_leaves_it():
    with served() as (sim, _, port):
        with closing(connect(port)) as light:
            light.on()
        assert sim.light.is_on
        with connect(port):
            pass
        assert not sim.light.is_on


def test_a_chips_own_settings():
    with served("bd1601", max_step=40) as (sim, _, port), connect(port) as light:
        light.step = 33
        light.resync()
        assert (sim.chip.step, light.frequency, light.fault) == (33, None, None)
        light.max_step = 20
        assert sim.chip.step == 20
        with pytest.raises(ValueError, match="cap of 40"):
            light.max_step = 41
        with pytest.raises(BacklitError, match="no `strings` command"):
            light.strings = 3
    with served("bd6586") as (sim, _, port), connect(port) as light:
        light.strings = 3
        light.dimming = "power"
        assert (sim.light.strings, light.dimming) == (3, "power")


def test_a_misspelt_setting_raises(linked):
    _, light = linked
    with pytest.raises(AttributeError, match="did you mean 'brightness'"):
        light.brightnes = 0.4
    with pytest.raises(ValueError, match="needs a command"):
        light.request()


def test_threads_take_turns_and_share_each_fault(linked):
    _, light = linked
    calls = []
    light.on_fault = calls.append
    light.on()
    light.request("inject", "led_short")
    light.request("advance", 0.1)

    def work(level):
        light.level = level
        light.poll()
        return light.level

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, [1000, 2000] * 40)) <= {1000, 2000}
    assert calls == [light]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no Unix sockets")
def test_a_stopped_server_is_not_taken_for_an_unplugged_board(tmp_path):
    with serve_process(cwd=tmp_path) as (process, port), closing(connect(port)) as light:
        process.terminate()
        process.wait()
        with pytest.raises(LinkError, match="has `backlit serve` stopped"):
            light.on()


def test_errors_in_a_callback_and_on_the_board_are_reported_and_stop_no_poll(linked):
    sim, light = linked
    errors = []
    light.on_error, light.on_fault = errors.append, lambda _: 1 / 0
    light.fade(0.7, 3)
    sim.light.on_error(BacklitError("the sensor does not answer"))
    assert light.fading
    light.request("inject", "led_short")
    light.request("advance", 3)
    light.poll()
    assert [type(error) for error in errors] == [BacklitError, ZeroDivisionError]
