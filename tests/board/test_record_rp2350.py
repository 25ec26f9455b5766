"""The CircuitPython recorder on an RP2350's registers, which no emulator here has.

The addresses and bits are those of the Pico SDK's rp2350 `pio.h`.
"""

import importlib
import struct
import sys
from collections import defaultdict
from types import SimpleNamespace
from unittest import mock

import pytest

PIO1, SM2_SHIFTCTRL, SM2_PINCTRL = 0x50300000, 0x100, 0x10C
PIO0, SM0_SHIFTCTRL, SM0_PINCTRL = 0x50200000, 0x0D0, 0x0DC
SHIFTS_RIGHT = 0x000C0000


@pytest.mark.parametrize(("platform", "in_count"), [("RP2350", 0), ("RP2040", 1)])
def test_its_state_machine_and_no_other_sees_all_32_inputs(platform, in_count):
    memory = defaultdict(int)
    # Another program's state machine is running, and reads the same pin.
    memory |= {PIO0: 1, PIO0 + SM0_SHIFTCTRL: SHIFTS_RIGHT | 1, PIO0 + SM0_PINCTRL: 3 << 15}

    class AddressRange:
        def __init__(self, start, length):
            self._start = start

        def __getitem__(self, span):
            return struct.pack("<I", memory[self._start + span.start])

        def __setitem__(self, span, data):
            (memory[self._start + span.start],) = struct.unpack("<I", data)

    def state_machine(program, frequency, first_in_pin):
        if first_in_pin < 3:
            raise ValueError("in use")
        memory[PIO1 + SM2_SHIFTCTRL] = SHIFTS_RIGHT | 1
        memory[PIO1 + SM2_PINCTRL] = first_in_pin << 15
        return mock.Mock(in_waiting=0)

    pins = SimpleNamespace(**{f"GPIO{number}": number for number in range(30)})
    firmware = {
        "memorymap": SimpleNamespace(AddressRange=AddressRange),
        "rp2pio": SimpleNamespace(StateMachine=state_machine),
        "microcontroller": SimpleNamespace(pin=pins, cpu=SimpleNamespace(frequency=150_000_000)),
    }
    with mock.patch.dict(sys.modules, firmware):
        recorder = importlib.import_module("backlit_agent._record_circuitpython")
        with mock.patch.object(recorder, "sys", SimpleNamespace(platform=platform)):
            recorder.Rp2pioSource({"pwm": 2, "enable": 1, "fault": 0}).start()
    assert memory[PIO1 + SM2_SHIFTCTRL] == SHIFTS_RIGHT | in_count
    assert memory[PIO0 + SM0_SHIFTCTRL] == SHIFTS_RIGHT | 1
