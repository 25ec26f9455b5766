"""Register-level stand-ins for an MCP4725 and an INA219, on the bus of a `fake_pi.FakePi`."""

import errno
import struct

from backlit_host.trace import SECOND, US


class Mcp4725:
    """Wakes at half its range, as it leaves the factory."""

    def __init__(self, chip, reference=3.3, resistors=None):
        self._chip, self._reference = chip, reference
        chip.fit_dac(resistors)
        self.write(b"\x08\x00")

    def write(self, data):
        if data:
            assert len(data) == 2
            assert data[0] >> 4 == 0, "not a fast write to a powered DAC"
            self.code = data[0] << 8 | data[1]
            self._chip.analog_volts = self.code / 4096 * self._reference

    def read(self, size):
        return struct.pack(">BHH", 0xC0, self.code << 4, 0x800)[:size]


class Ina219:
    """Converts continuously. A result is the true mean over its conversion time, ripple and all."""

    def __init__(self, chip, shunt=0.1, offset=0.0, slowness=1.0):
        self._chip, self._shunt, self._offset, self._slowness = chip, shunt, offset, slowness
        self.registers = dict.fromkeys(range(6), 0)
        self.write(b"\x00\x39\x9f")

    def write(self, data):
        if data:
            self._pointer = data[0]
        if len(data) == 3:
            assert self._pointer in (0, 5), "that register is read-only"
            self.registers[self._pointer] = data[1] << 8 | data[2]
            if not self._pointer:
                self._start(self._chip.time)

    def read(self, size):
        return struct.pack(">H", self.registers[self._pointer] & 0xFFFF)[:size]

    def step(self, now):
        chip, config = self._chip, self.registers[0]
        share = (chip.charge - self._charge) * SECOND / (now - self._began)
        volts = share * len(chip.strings) * chip.led_current * self._shunt + self._offset
        limit = 4000 << (config >> 11 & 3)
        if config & 5 == 5:
            self.registers[1] = max(-limit, min(limit, round(volts / 10e-6)))
        self._start(now)

    def _start(self, now):
        setting = self.registers[0] >> 3 & 15
        us = 532 << (setting & 7) if setting & 8 else (84, 148, 276, 532)[setting & 3]
        self._began, self._charge = now, self._chip.charge
        self.due = now + round(us * US * self._slowness)


class Bus:
    """The calls that Blinka makes on an SMBus, at 100 kHz."""

    def __init__(self, pi):
        self._pi = pi
        self.devices = {}
        self.clocked = []

    def add_dac(self, address=0x62, **options):
        self.devices[address] = Mcp4725(self._pi.chip, **options)
        return self.devices[address]

    def add_sensor(self, address=0x40, **options):
        self.devices[address] = Ina219(self._pi.chip, **options)
        self.clocked.append(self.devices[address])
        return self.devices[address]

    def write_bytes(self, address, data):
        self._device(address, len(data)).write(bytes(data))

    def read_bytes(self, address, size):
        return self._device(address, size).read(size)

    def read_i2c_block_data(self, address, command, size):
        self.write_bytes(address, command)
        return self.read_bytes(address, size)

    def close(self):
        pass

    def _device(self, address, size):
        self._pi.spend((size + 1) * 90 * US)
        if address not in self.devices:
            raise OSError(errno.EIO, "Remote I/O error")
        return self.devices[address]
