"""The agent: one driver behind an ASCII line protocol, on a board or on a host.

docs/protocol.md is the reference. A board's boot file calls `main()`.
"""

from backlit_agent._link import Link
from backlit_agent.commands import PROTOCOL, Agent

__all__ = ["PROTOCOL", "Agent", "Link", "main"]


def main(path: str = "backlit.json") -> None:
    """Drive the chip that the settings file names, over USB, until Ctrl-C."""
    from backlit_agent.board import run

    run(path)
