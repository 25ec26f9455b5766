"""Records a light's pins: on its own board, in its simulation, or with sigrok-cli."""

from typing import TYPE_CHECKING

from backlit_host._link.capture.agent import AgentRecorder
from backlit_host._link.capture.recorder import Overflow, Recorder

if TYPE_CHECKING:
    from backlit_host._link.client import RemoteLight
    from backlit_host.boardfile import Board

__all__ = ["Overflow", "Recorder", "recorder_for"]


def recorder_for(light: "RemoteLight", board: "Board | None") -> Recorder | None:
    """The analyser that the board file names, or else the agent's own recorder, if it has one."""
    if board and "sigrok" in board.tables:
        from backlit_host._link.capture.sigrok import SigrokRecorder

        return SigrokRecorder(board)
    if "record" in light.request("help")["commands"].split(","):
        return AgentRecorder(light, board)
    return None
