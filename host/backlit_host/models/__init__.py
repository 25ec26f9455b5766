"""Models of the chips. Each sees only its pins, and gives the light, the state and the fault pin.

`backlit_host.models.<chip>.Model` is the model of one chip.
"""

from backlit_host.models._model import ChipModel
from backlit_host.models.facts import FaultFacts, Pin, StartFacts
from backlit_host.models.history import Flicker, History

__all__ = ["ChipModel", "FaultFacts", "Flicker", "History", "Pin", "StartFacts"]
