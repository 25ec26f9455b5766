"""The `emulator` bench: a Pico's real firmware in rp2040py, set up by `backlit deploy`."""

import json
import os
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import ClassVar

from backlit_host._deploy import deploy
from backlit_host._deploy.plan import SETTINGS
from backlit_host.bench.rig import Unavailable, VirtualRig
from backlit_host.bench.targets import Target
from backlit_host.boardfile.settings import agent_settings

_PATIENCE_S = 300  # of the wall clock, which runs far ahead of the emulator's
_NAME_ONE = "name a MicroPython image for the Pico with --firmware FILE.uf2 or BACKLIT_FIRMWARE"


@cache
def _download() -> Path | str:
    """rp2040py's own choice of image, or why there is none. It keeps a cache on disk."""
    from rp2040py.boards import BOARDS, resolve_firmware

    try:
        image = resolve_firmware(BOARDS["pico"], "micropython").image
    except (OSError, ValueError) as error:
        return str(error)
    return Path(image) if image else "the download failed"


def find_firmware(given: str | None) -> Path:
    if named := given or os.environ.get("BACKLIT_FIRMWARE"):
        return Path(named)
    image = _download()
    if isinstance(image, str):
        raise Unavailable(f"no firmware image ({image}): {_NAME_ONE}")
    return image


class EmulatorRig(VirtualRig):
    real_time = True  # a command takes the board milliseconds
    soak_s = 0.5
    # What `deploy` left in flash, for each image and chip. Its modes differ only in their settings.
    _deployed: ClassVar[dict[tuple[Path, str], dict[str, bytes]]] = {}

    def _open(self, target: Target, firmware: str | None) -> None:
        try:
            from backlit_host._emulator import Pico
        except ImportError as error:
            raise Unavailable(str(error)) from None
        assert target.board
        board = self.board = target.board
        if board.platform != "micropython":
            raise Unavailable(f"this bench runs MicroPython, and the board is {board.platform}")
        image = find_firmware(firmware)
        files = self._deployed.get((image, board.chip))
        settings = {SETTINGS: json.dumps(agent_settings(board)).encode()}
        pico = self._pico = Pico(
            image,
            files=files and files | settings,
            chip=board.chip,
            pins=board.pins,
            options=board.model_options(),
        )
        if pico.family != "micropython":
            raise ValueError(f"{image} is {pico.family}: {_NAME_ONE}")
        self._cleanup.enter_context(pico)
        if not files:
            deploy(board, pico.port, timeout=_PATIENCE_S)
            self._deployed[image, board.chip] = pico.files()
        self._chip = pico.wired
        self._connect(pico.port, board, timeout=_PATIENCE_S)
        pico.linger = 0
        self.details = {"image": image.name, "chip is": "simulated"}

    def _paused(self) -> AbstractContextManager[object]:
        return self._pico.paused()

    def advance(self, seconds: float) -> None:
        self._pico.advance(seconds)


open_rig = EmulatorRig
