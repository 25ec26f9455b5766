"""Installing the drivers, the agent and a board file on a microcontroller."""

from backlit_host._deploy._errors import DeployError
from backlit_host._deploy._run import Deployed, deploy

__all__ = ["DeployError", "Deployed", "deploy"]
