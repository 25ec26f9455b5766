"""Models of the chips. Each sees only its pins, and gives the light, the state and the fault pin.

`backlit_host.models.<chip>.Model` is the model of one chip.
"""

from backlit_host.models._facts import FaultFacts, Pin, StartFacts
from backlit_host.models._history import Flicker, History
from backlit_host.models._model import ChipModel

__all__ = ["ChipModel", "FaultFacts", "Flicker", "History", "Pin", "StartFacts"]
