"""A host that sends requests and reads no replies."""

import json

import pytest

from backlit_agent._port import QueuedPort
from backlit_host._emulator import Pico, library_files
from firmware import find_image

PINS = {"pwm": 15, "enable": 14, "fault": 13}
SETTINGS = {"format": 1, "chip": "bd6142", "pins": PINS, "options": {}}
MAIN = "import backlit_agent\nbacklit_agent.main()"


def stop_reading(pico):
    """Leave the board's packets uncollected, as a full host does. Gives the undoing."""
    alarm = pico.rp2040.usb_ctrl.endpoint_write_alarms[pico._console.in_endpoint]
    held = []
    alarm.schedule = lambda *packet: held.append(packet)

    def read_again():
        del alarm.schedule
        for packet in held:
            alarm.schedule(*packet)

    return read_again


def test_a_port_that_takes_nothing_is_still_read_and_drops_whole_replies():
    port, sent = QueuedPort(), bytearray()
    port._send, port._receive = lambda data: 0, lambda wait_ms: b"request"
    replies = [b"ok number=%d\n" % number for number in range(1000)]
    for reply in replies:
        port.write(reply)
        assert port.read(10) == b"request"
    port._send = lambda data: sent.extend(data[:7]) or len(data[:7])
    while not port.read(10):
        pass
    kept = sent.splitlines(keepends=True)
    assert 100 < len(kept) < 200
    assert kept == replies[: len(kept)]


@pytest.mark.parametrize("family", ["micropython", "circuitpython"])
def test_unread_replies_delay_no_fade_and_arrive_whole(request, family):
    image = find_image(request.config, family)
    files = library_files(compiled=family == "micropython")
    files |= {"backlit.json": json.dumps(SETTINGS), "main.py": MAIN}
    with Pico(image, files=files, chip="bd6142", pins=PINS) as pico:
        pico.send(b"fade 0.4 0.001\n")  # which also loads what a fade needs
        pico.read_until(b"ok\n", 5)
        pico.advance(0.02)
        read_again = stop_reading(pico)
        pico.send(b"fade 1 0.12\n" + b"status\n" * 8)
        pico.advance(0.15)
        assert pico.output == 1
        read_again()
        pico.send(b"level\n")
        first, *replies, _ = pico.read_until(b"ok level=65535\n").splitlines()
        assert first == b"ok"
        assert len(replies) == 8
        assert all(reply.startswith(b"ok on=") and reply.count(b"=") == 8 for reply in replies)
        assert pico.violations == []
