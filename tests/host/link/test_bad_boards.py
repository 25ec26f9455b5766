"""Boards and ports that misbehave end in a clear error, in bounded time."""

import errno
import os
import select
import socket
import threading
from binascii import crc32
from contextlib import closing, contextmanager, suppress

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from backlit_agent import Agent, Link
from backlit_host import LinkError, connect
from backlit_host._link import discovery
from backlit_host.boardfile import Board
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server
from served import served

tty = pytest.importorskip("tty", reason="needs pseudo-terminals")


@contextmanager
def board(answer):
    """A port whose far end gives `answer(data)` to what arrives; None unplugs it."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    done = threading.Event()

    def run():
        while not done.is_set():
            data = os.read(ours, 4096) if select.select([ours], [], [], 0.005)[0] else b""
            reply = answer(data)
            if reply is None:
                break
            with suppress(BlockingIOError):
                os.write(ours, reply)
        os.close(ours)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        done.set()
        thread.join()
        os.close(theirs)


def usb_port(device, serial_number, vid=0x2E8A, pid=5, interface=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.serial_number, port.interface = vid, pid, serial_number, interface
    return port


@pytest.fixture
def sim():
    return Simulation("bd6142")


@pytest.fixture
def usb(mocker):
    ports = []
    mocker.patch("serial.tools.list_ports.comports", return_value=ports)
    return ports


@pytest.mark.parametrize(
    ("ids", "interface", "platform", "is_guess"),
    [
        ((0x239A, 0x80F2), "Board CDC", "micropython", False),  # a Feather RP2040
        ((0x239A, 0x80F2), None, "circuitpython", True),  # the same, under Windows
        ((0x1B4F, 0x0026), "Board CDC", "micropython", False),  # SparkFun's Pro Micro
        ((0x2E8A, 0x000B), None, "circuitpython", True),  # a Pico 2, under Windows
        ((0x2E8A, 0x0005), None, "micropython", False),
        ((0x2886, 0x0042), "CircuitPython CDC control", "circuitpython", False),
        ((0x2E8A, 0x000C), "CDC-ACM UART Interface", None, True),  # a debug probe
    ],
)
def test_what_usb_tells_of_the_firmware(usb, ids, interface, platform, is_guess):
    usb.append(usb_port("COM7", "E661", *ids, interface))
    assert [board[-2:] for board in discovery.usb_boards()] == [(platform, is_guess)]


def test_boot_chatter_and_stray_prints_are_not_replies(sim):
    link = Link(Agent(sim.light))
    chatter = b"MPY: soft reboot\r\n\xff\x00ok level=1\r\n\x1b]0;title\x1b\\"
    with board(lambda data: data and chatter + link.feed(data)) as port, connect(port) as light:
        light.level = 30000
        assert light.level == 30000


def test_a_board_at_its_prompt_is_told_apart():
    with board(lambda data: data.replace(b"\n", b"\r\n>>> ")) as port:  # noqa: SIM117
        with pytest.raises(LinkError, match=r"Python prompt.*backlit deploy"):
            connect(port, timeout=0.4)


def test_a_silent_board():
    with board(lambda _: b"") as port, pytest.raises(LinkError, match=r"no backlit agent.*nothing"):
        connect(port, timeout=0.2)


def test_an_endless_line_neither_hangs_nor_fills_memory():
    with board(lambda _: b"x" * 2000) as port, pytest.raises(LinkError, match="sent b'xxx"):
        connect(port, timeout=0.3)


def test_another_protocol_version():
    def answer(data):
        if not data:
            return b""
        reply = data.lstrip(b"\x15").split()[0] + b" ok protocol=2 "
        return reply + b"*%08x\n" % crc32(reply)

    with board(answer) as port, pytest.raises(LinkError, match=r"protocol 2.*speaks 1"):
        connect(port)


def test_an_agent_whose_driver_did_not_start_says_why():
    link = Link(Agent(None, problem="GP15 shares its PWM timer\nwith GP14"))
    with board(link.feed) as port, pytest.raises(LinkError, match="timer with GP14"):
        connect(port)


def test_the_wrong_chip():
    with served("bd1601") as (_, _, port), pytest.raises(LinkError, match="bd1601, not a bd6142"):
        connect(port, Board("bd6142"))


def test_a_reset_in_mid_command_raises_and_does_not_apply_it_again(sim):
    after = Simulation("bd6142")
    links = [Link(Agent(sim.light)), Link(Agent(after.light))]

    def answer(data):
        reply = links[0].feed(data)
        if b"level 777" in data and len(links) > 1:
            del links[0]
            return b""
        return reply

    with board(answer) as port, connect(port) as light:
        with pytest.raises(LinkError, match="restarted"):
            light.level = 777
        assert after.light.level == 0
        light.level = 888
        assert after.light.level == 888


def test_a_board_unplugged_in_mid_command_is_found_under_its_new_name(sim, usb, mocker):
    mocker.patch.object(discovery, "_USB_NAME", ".*")
    first, second = Link(Agent(Simulation("bd6142").light)), Link(Agent(sim.light))
    with (
        board(lambda data: None if b"level" in data else first.feed(data)) as old,
        board(second.feed) as new,
    ):
        usb.append(usb_port(old, "E661"))
        with connect(old) as light:
            with pytest.raises(LinkError, match="unplugged"):
                light.level = 777
            usb[:] = [usb_port(new, "E661")]
            light.level = 888
            assert (light.port, sim.light.level) == (new, 888)


def test_a_busy_port():
    with served() as (_, _, port), connect(port), pytest.raises(LinkError, match="busy"):
        connect(port)


def test_a_forbidden_port(mocker):
    refusal = serial.SerialException(errno.EACCES, "could not open port")
    mocker.patch("serial.serial_for_url", side_effect=refusal)
    with pytest.raises(LinkError, match=r"permission denied.*dialout"):
        connect("/dev/ttyACM0")


@pytest.mark.parametrize(
    ("port", "message"),
    [
        ("/dev/no-such-port", "no such port"),
        ("unix:/no/such.sock", "backlit serve"),
        ("nonsense://x", "cannot open"),
        ("E6614103", "serial number"),
    ],
)
def test_a_port_that_is_not_there(port, message, usb):
    with pytest.raises(LinkError, match=message):
        connect(port)


def test_the_one_board_is_found_and_circuitpythons_data_port_is_tried_first(usb):
    usb += [
        usb_port("/dev/ttyACM0", "A", 0x239A, interface="CircuitPython CDC control"),
        usb_port("/dev/ttyACM1", "A", 0x239A, interface="CircuitPython CDC2 control"),
        usb_port("/dev/ttyACM2", "probe", pid=0x000C),
        usb_port("/dev/ttyUSB0", "modem", 0x0403),
    ]
    assert discovery.candidates(None) == ["/dev/ttyACM1", "/dev/ttyACM0"]
    usb.append(usb_port("/dev/ttyACM3", "B"))
    assert discovery.candidates("b") == ["/dev/ttyACM3"]
    with pytest.raises(LinkError, match=r"2 boards.*ttyACM1, /dev/ttyACM3"):
        discovery.candidates(None)


def test_a_host_that_stops_reading_holds_up_neither_the_light_nor_other_hosts(sim):
    with simulation_server(sim, real_time=False) as server:
        port, pty = server.listen_tcp(), server.listen_pty()
        address = "127.0.0.1", int(port.rpartition(":")[2])
        with server.in_background(), socket.socket() as deaf:
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            deaf.connect(address)
            deaf.sendall(b"help\n" * 5000)
            with serial.Serial(pty, write_timeout=30) as deaf_too:
                deaf_too.write(b"help\n" * 2000)  # far more in replies than a terminal holds
            with connect(pty, timeout=30) as light:
                light.level = 4321
                assert sim.light.level == 4321


def test_the_light_goes_off_when_the_host_falls_silent():
    with served() as (sim, server, port), closing(connect(port, host_timeout=2)) as light:
        light.on()
        for seconds, lit in (1.9, True), (1.9, True), (2.1, False):
            with server.lock:
                sim.advance(seconds)
                assert (sim.chip.output > 0) == lit
            light.status()
        assert sim.violations == []


def test_a_clean_close_withdraws_the_timeout():
    with served() as (sim, server, port):
        with closing(connect(port, host_timeout=2)) as light:
            light.on()
        with server.lock:
            sim.advance(10)
        assert sim.chip.output == 1
