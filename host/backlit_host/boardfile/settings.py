"""A board file as the agent reads it: the backlit.json that is stored on a board."""

from typing import Any

from backlit_agent.board import SETTINGS_FORMAT
from backlit_host.boardfile import Board
from backlit_host.boardfile.devices import device_tables


def agent_settings(board: Board) -> dict[str, Any]:
    return {
        "format": SETTINGS_FORMAT,
        "chip": board.chip,
        "pins": board.pins,
        "options": board.options,
        "led_current": board.led_current,
        "tables": board.tables | device_tables(board),
    }
