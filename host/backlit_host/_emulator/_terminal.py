"""A pseudo-terminal that stands for one of the board's USB serial ports."""

import os
import sys

from backlit_host._emulator._errors import EmulatorError
from backlit_host._emulator._usb import Channel


class Terminal:
    def __init__(self, channel: Channel) -> None:
        if sys.platform == "win32":
            raise EmulatorError("the emulator's serial ports need Linux or macOS: try WSL")
        import tty

        self.channel = channel
        # Keeping the far end open lets programs come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def fileno(self) -> int:
        return self._near

    def take_input(self) -> bool:
        try:
            self.channel.to_board += os.read(self._near, 4096)
        except BlockingIOError:
            return False
        return True

    def give_output(self) -> bool:
        """What nobody reads is lost once the terminal's buffer is full, as over USB."""
        output = self.channel.from_board
        if not output:
            return False
        try:
            del output[: os.write(self._near, output)]
        except BlockingIOError:
            output.clear()
        return True

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)
