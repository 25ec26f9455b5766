"""The host's end of the board's USB serial ports.

rp2040py enumerates the board. Its own serial port then sends an empty packet every 10 us, which
keeps the CPU awake. This sends a packet only when it has data, as a real host does.
"""

from collections.abc import Callable, Iterator
from typing import Any

from rp2040py.usb.cdc import USBCDC

_INTERFACE = 4
_ENDPOINT = 5
_CDC_CONTROL = 2
_CDC_DATA = 10
_DTR_AND_RTS = 3


class Channel:
    """One serial port's bytes, in both directions."""

    def __init__(self) -> None:
        self.to_board = bytearray()
        self.from_board = bytearray()
        self.in_endpoint = self.out_endpoint = -1


class Usb:
    def __init__(self, controller: Any, on_data: Callable[[], None]) -> None:
        self.channels = Channel(), Channel()  # the console, and CircuitPython's data port
        self.connected = False
        self._controller = controller
        self._on_data = on_data
        self._room: dict[int, int] = {}  # bytes that each armed endpoint can take
        self._to_open: list[int] | None = None
        self._cdc = cdc = USBCDC(controller)
        self._control_read = controller.on_endpoint_read
        self._control_write = controller.on_endpoint_write
        controller.on_endpoint_read = self._armed
        controller.on_endpoint_write = self._received
        cdc.on_device_connected = self._enumerated

    def unplug(self) -> None:
        self.connected = False
        self._to_open = None
        self._room.clear()
        for channel in self.channels:
            channel.to_board.clear()

    def deliver(self) -> None:
        """Hand the board as much as it has room for."""
        for channel in self.channels:
            if self.connected and channel.to_board and channel.out_endpoint in self._room:
                size = self._room.pop(channel.out_endpoint)
                packet = channel.to_board[:size]
                del channel.to_board[:size]
                self._controller.endpoint_read_done(channel.out_endpoint, packet)

    def _armed(self, endpoint: int, size: int) -> None:
        if endpoint:
            self._room[endpoint] = size
            self.deliver()
        else:
            self._control_read(endpoint, size)

    def _received(self, endpoint: int, data: bytes) -> None:
        if endpoint:
            for channel in self.channels:
                if endpoint == channel.in_endpoint and data:
                    channel.from_board += data
                    self._on_data()
        elif self._to_open is None:
            self._control_write(endpoint, data)
        elif self._to_open:
            self._cdc._cdc_set_control_line_state(_DTR_AND_RTS, self._to_open.pop())
        else:
            self.connected = True
            self._on_data()

    def _enumerated(self) -> None:
        """Find the serial ports. rp2040py has opened the first; the rest follow in turn."""
        controls = []
        kind = None
        for descriptor in _split(bytes(self._cdc._descriptors)):
            if descriptor[1] == _INTERFACE:
                kind = descriptor[5]
                if kind == _CDC_CONTROL:
                    controls.append(descriptor[2])
            elif descriptor[1] == _ENDPOINT and kind == _CDC_DATA:
                channel = self.channels[len(controls) - 1]
                if descriptor[2] & 0x80:
                    channel.in_endpoint = descriptor[2] & 0xF
                else:
                    channel.out_endpoint = descriptor[2]
        self._to_open = controls[1:]


def _split(descriptors: bytes) -> Iterator[bytes]:
    while descriptors:
        yield descriptors[: descriptors[0]]
        descriptors = descriptors[descriptors[0] :]
