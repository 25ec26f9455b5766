"""What can stop a deployment."""

from backlit import BacklitError

FIRMWARE_NAMES = {"micropython": "MicroPython", "circuitpython": "CircuitPython"}


class DeployError(BacklitError):
    """The board does not yet run the agent. Deploying again is always safe."""


def wrong_firmware(where: str, found: str, wanted: str) -> DeployError:
    return DeployError(
        f"{where} runs {FIRMWARE_NAMES.get(found, found)}, "
        f'but the board file says platform = "{wanted}": '
        f'change that to "{found}", or install {FIRMWARE_NAMES[wanted]} on the board'
    )
