"""Installing the drivers, the agent and a board file on a microcontroller."""

from ._errors import DeployError
from ._run import Deployed, deploy

__all__ = ["DeployError", "Deployed", "deploy"]
