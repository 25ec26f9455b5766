from backlit import BacklitError


class EmulatorError(BacklitError):
    """The emulated board did not do what was asked of it."""


class ExecError(EmulatorError):
    """Code raised on the board. The message is its traceback, and `output` what it printed."""

    def __init__(self, traceback: str, output: str) -> None:
        super().__init__(traceback)
        self.output = output
