"""A PIO state machine that DMA feeds, on CircuitPython."""

from array import array

from backlit import BacklitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_programs: "dict[Any, Any]" = {}  # rp2pio tells programs apart by their addresses alone


def _program(module: "Any", inverted: bool) -> "Any":
    if (module, inverted) not in _programs:
        opcodes = module.PROGRAM
        if inverted:
            from backlit._invert import inverted_program

            opcodes = inverted_program(opcodes)
        _programs[module, inverted] = array("H", opcodes)
    return _programs[module, inverted]


class Machine:
    """Runs the PROGRAM of `module` on a pin, which starts low."""

    can_stream = True

    def __init__(self, module: "Any", pin: "Any", hz: int, inverted: bool) -> None:
        try:
            import rp2pio

            self._machine = rp2pio.StateMachine(
                _program(module, inverted),
                frequency=hz,
                first_set_pin=pin,
                initial_set_pin_state=int(inverted),
                initial_set_pin_direction=1,
                wait_for_txstall=False,  # that wait has no deadline
                wrap=module.WRAP,
                fifo_type="txrx",  # or a program that never pushes gets a FIFO of eight
            )
        except (ImportError, RuntimeError) as error:
            raise BacklitError("no PIO state machine is free: %s" % error)
        self._hz = hz
        self._word = array("I", (0,))
        self._opcode = array("H", (0,))
        self._buffer: Any = None
        self._view: Any = ()
        self.hold = self._machine.stop_background_write
        self.deinit = self._machine.deinit

    def put(self, word: int) -> None:
        self._word[0] = word
        self._machine.write(self._word)

    def waiting(self) -> int:
        return self._machine.in_waiting

    def get(self) -> int:
        self._machine.readinto(self._word)
        return self._word[0]

    def run(self, opcode: int) -> None:
        self._opcode[0] = opcode
        self._machine.run(self._opcode)

    def stream(self, buffer: "Any", words: int) -> None:
        if buffer is not self._buffer or words != len(self._view):  # a new view allocates
            self._buffer = buffer
            self._view = memoryview(buffer).cast("B").cast("I")[:words]
        try:
            self._machine.background_write(self._view)
        except OSError:
            raise BacklitError("no DMA channel is free")

    def reclock(self) -> None:
        self._machine.frequency = self._hz
