import sys

import pytest

from backlit_agent import Agent
from backlit_agent.inject import Injector
from backlit_host._cli.serve import _real
from backlit_host.boardfile import BoardFileError, loads
from backlit_host.sim import Simulation

BOARD = "chip = 'bd6142'\n[pins]\npwm = 15\n[faults]\n"


class Gpios:
    """A backend of plain outputs."""

    def __init__(self):
        self.levels, self.released = {}, []

    def bind(self, owner, pins):
        return pins

    def output(self, pin):
        if pin == 29:
            raise OSError("busy")
        self.levels[pin] = 0
        return lambda level: self.levels.update({pin: level})

    def release(self, pin):
        self.released.append(pin)

    def high(self):
        return [pin for pin, level in self.levels.items() if level]


def rig(table="led_open = 2\nled_short_2 = 3\nled_short_5 = 4\nover_voltage = 5"):
    gpios, agent = Gpios(), Agent(Simulation("bd6142").light)
    injector = Injector(loads(BOARD + table).tables["faults"], gpios)
    injector.offer(agent)
    return gpios, injector, lambda line: agent.execute(line.split())


def test_every_gpio_is_low_at_the_start_and_the_end():
    gpios, injector, send = rig()
    assert gpios.levels == {2: 0, 3: 0, 4: 0, 5: 0}
    send("inject led_open")
    injector.close()
    assert (gpios.high(), sorted(gpios.released)) == ([], [2, 3, 4, 5])


def test_faults_lists_what_is_wired():
    assert rig()[2]("faults") == "ok faults=led_open,led_short,over_voltage led_short=2,5"
    assert rig("")[2]("faults") == "ok faults="


def test_inject_and_heal_move_their_own_gpios():
    gpios, _, send = rig()
    for line, high in [
        ("inject led_short", [3]),
        ("inject led_short 5", [3, 4]),
        ("inject led_open 1", [2, 3, 4]),
        ("inject over_voltage", [2, 3, 4, 5]),
        ("heal led_short", [2, 5]),
        ("heal", []),
    ]:
        assert (send(line), gpios.high()) == ("ok", high)


@pytest.mark.parametrize(
    "line", ["inject diode_open", "inject led_open 2", "inject led_short x", "heal diode_open"]
)
def test_a_fault_that_is_not_wired_moves_nothing(line):
    gpios, _, send = rig()
    assert send(line).startswith("err value [faults] in the board file has no GPIO for")
    assert gpios.high() == []


def test_a_gpio_that_cannot_be_claimed_frees_the_others():
    gpios = Gpios()
    with pytest.raises(OSError, match="busy"):
        Injector({"led_open": 2, "led_short": 29}, gpios)
    assert gpios.released == [2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("led_opne = 2", "did you mean led_open"),
        ("led_open_9 = 2", "unknown key"),
        ("over_voltage_1 = 2", "unknown key"),
        ("led_open = 15", "already used by"),
    ],
)
def test_the_board_file_checks_the_table(table, message):
    with pytest.raises(BoardFileError, match=message):
        loads(BOARD + table)


@pytest.mark.skipif(sys.platform != "linux", reason="a Raspberry Pi runs Linux")
def test_a_raspberry_pi_serves_its_fault_gpios(tmp_path, monkeypatch):
    from fake_pi import FakePi

    board = tmp_path / "backlit.toml"
    board.write_text("chip = 'bd1601'\nplatform = 'linux'\npins.en = 23\nfaults.led_open = 5")
    with FakePi(tmp_path, "bd1601", {"en": 23}) as pi:
        levels, drive = {}, pi.drive
        monkeypatch.setattr(
            pi, "drive", lambda n, level: (levels.update({n: level}), drive(n, level))
        )
        with _real(str(board)) as server:
            assert not levels[5]
            assert server._agent.execute(["inject", "led_open"]) == "ok"
            assert levels[5]
        assert not levels[5]
