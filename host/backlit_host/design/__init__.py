"""Choose the parts around a chip, and check them at their worst case.

>>> from backlit_host import boardfile
>>> from backlit_host.design import design
>>> result = design(boardfile.load())
>>> result.parts["riset"].value, result.problems
"""

from ._engine import design, select
from ._result import Check, Design, Figure, Part

__all__ = ["Check", "Design", "Figure", "Part", "design", "select"]
