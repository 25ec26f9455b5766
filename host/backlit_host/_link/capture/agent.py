"""The host's side of the agent's `record` command."""

from binascii import a2b_base64, crc32
from contextlib import suppress
from typing import TYPE_CHECKING

from backlit import BacklitError
from backlit_host._base.chips import driver_class
from backlit_host._link.capture import words
from backlit_host._link.capture.recorder import Overflow, build_trace, straps
from backlit_host.trace import SECOND, Trace

if TYPE_CHECKING:
    from backlit_host._link.client import RemoteLight
    from backlit_host.boardfile import Board

_TRIES = 3


class AgentRecorder:
    def __init__(self, light: "RemoteLight", board: "Board | None") -> None:
        self._light = light
        self._board = board
        self._take: str | None = None
        fields = light.request("record")
        if fields["format"] != str(words.FORMAT):
            raise BacklitError(
                f"the agent records in format {fields['format']}, and this host reads "
                f"{words.FORMAT}: upgrade backlit here, then run `backlit deploy`"
            )
        self.capacity = int(fields["capacity"])
        self.name = "the simulation" if light.identity.get("board") == "sim" else "the board's PIO"

    def start(self) -> None:
        self._take = self._light.request("record", "start")["take"]

    def stop(self) -> Trace:
        if self._take is None:
            raise BacklitError("stop() needs a start() before it")
        fields = self._ask("stop")
        if fields["overflow"] != "false":
            self._take = None
            raise Overflow(
                f"the recording overflowed: the pins made more than {self.capacity:,} edges. "
                "Record for less time or at a lower frequency, or name a logic analyser "
                "under [sigrok] in the board file"
            )
        data = bytearray()
        while len(data) < 4 * int(fields["words"]):
            data += self._read(len(data) // 4)
        self._take = None
        if not data:
            raise BacklitError("the board's recorder never ran: reset the board")
        clock, cycles = int(fields["clock"]), int(fields["cycles"])
        pairs = (pair.split(":") for pair in fields["pins"].split(","))
        bits = {pin: int(bit) for pin, bit in pairs}
        samples = words.decode(bytes(data), clock, cycles)
        resolution = -(-cycles * SECOND // clock)
        return build_trace(self._light.chip, bits, self._straps(bits), samples, resolution)

    def close(self) -> None:
        if self._take is not None:
            self._take = None
            with suppress(BacklitError):
                self._light.request("record", "stop")

    def _ask(self, *arguments: object) -> dict[str, str]:
        fields = self._light.request("record", *arguments)
        if fields["take"] != self._take:
            raise BacklitError("another program started a recording on this board meanwhile")
        return fields

    def _read(self, first: int) -> bytes:
        for _ in range(_TRIES):
            fields = self._ask("read", first)
            with suppress(ValueError):
                chunk = a2b_base64(fields["data"])
                if chunk and (fields["first"], fields["crc"]) == (
                    f"{first}",
                    f"{crc32(chunk):08x}",
                ):
                    return chunk
        raise BacklitError(f"word {first} of the recording came damaged {_TRIES} times")

    def _straps(self, bits: dict[str, int]) -> dict[str, int]:
        chip = self._light.chip
        options = self._board.model_options() if self._board else {}
        if hasattr(driver_class(chip), "strings"):
            options["strings"] = self._light.strings
        return straps(chip, bits, options)
